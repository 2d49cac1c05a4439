#include "model/batch.hpp"

#include <nlohmann/json.hpp>

namespace epochwatch {

std::string args_as_json(const EventRow& event) {
  nlohmann::json args = nlohmann::json::object();
  for (const EventRow::Arg& arg : event.args) {
    std::visit([&](const auto& value) { args[std::string(arg.first)] = value; }, arg.second);
  }
  return args.dump();
}

}  // namespace epochwatch
