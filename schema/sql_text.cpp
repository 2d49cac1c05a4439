#include "schema/sql_text.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

namespace epochwatch {

std::string format_time(Timestamp time) {
  const auto day = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day date(day);
  const std::chrono::hh_mm_ss clock(time - day);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     clock.subseconds().count());
}

std::string args_as_json(const EventRow& event) {
  nlohmann::json args = nlohmann::json::object();
  for (const EventRow::Arg& arg : event.args) {
    std::visit([&](const auto& value) { args[std::string(arg.first)] = value; }, arg.second);
  }
  return args.dump();
}

void SqlArray::add(std::string_view text) {
  add_unquoted("\"");
  for (const char character : text) {
    if (character == '"' || character == '\\') items_ += '\\';
    items_ += character;
  }
  items_ += '"';
}

void SqlArray::add_unquoted(std::string_view item) {
  if (!items_.empty()) items_ += ',';
  items_ += item;
}

std::string sql_array(const std::vector<std::string>& items) {
  SqlArray array;
  for (const std::string& item : items) array.add(item);
  return array.text();
}

std::vector<std::string> SqlRows::params(std::vector<std::string> more) const {
  std::vector<std::string> result;
  result.reserve(columns_.size() + more.size());
  for (const SqlArray& column : columns_) result.push_back(column.text());
  for (std::string& param : more) result.push_back(std::move(param));
  return result;
}

}  // namespace epochwatch
