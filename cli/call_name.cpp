#include "cli/call_name.hpp"

#include <algorithm>
#include <vector>

#include <fmt/format.h>

#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/typed_text.hpp"

namespace epochwatch {
namespace {

constexpr std::size_t kLongestCallName = 100;
constexpr std::size_t kSuggestedCalls = 3;

/// The name in lower case, without its pallet, its separators or a leading "sudo" and "set".
std::string core_of_call_name(std::string_view name) {
  std::string core = lower_case(split_at(name, ".:").back());
  std::erase_if(core,
                [](char character) { return character == '_' || character == '-' || character == ' '; });
  for (const std::string_view prefix : {"sudo", "set"}) {
    if (core.starts_with(prefix)) core.erase(0, prefix.size());
  }
  return core;
}

std::vector<std::string> nearest_calls(std::span<const CallTerms> calls, const std::string& wanted) {
  std::vector<std::string> names;
  for (const CallTerms& call : calls) names.push_back(split_at(call.extrinsic, ".").back());
  // Names that contain the typed text rank ahead of names that are only spelt alike.
  std::ranges::stable_sort(names, {}, [&](const std::string& name) {
    const std::string core = core_of_call_name(name);
    return std::pair{core.find(wanted) == std::string::npos, edit_distance(core, wanted)};
  });
  names.resize(std::min(names.size(), kSuggestedCalls));
  return names;
}

}  // namespace

std::string parse_call_name(const std::string& text) {
  const std::string name = lower_case(text);
  if (name.size() > kLongestCallName || name.find_first_not_of("0123456789_-.: ") != 0 ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-.: ") != std::string::npos)
    reject_value(text, "a call's name, such as sudo_set_rho");
  return text;
}

const CallTerms& find_call(std::span<const CallTerms> calls, std::string_view typed) {
  const std::string wanted = core_of_call_name(typed);
  for (const auto name : {&CallTerms::extrinsic, &CallTerms::cooldown}) {
    for (const CallTerms& call : calls) {
      if (!wanted.empty() && core_of_call_name(call.*name) == wanted) return call;
    }
  }
  throw WrongUsage(
      fmt::format("--call: an owner has no such call on this chain. The nearest are {}. "
                  "'epochwatch cooldowns' lists them all",
                  fmt::join(nearest_calls(calls, wanted), ", ")));
}

}  // namespace epochwatch
