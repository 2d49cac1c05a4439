#include "cli/stray_arguments.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "base/text.hpp"

namespace epochwatch {
namespace {

/// The flags with which btcli and Bittensor's SDK choose a node, and which their users may try here.
constexpr std::array<std::string_view, 7> kBittensorNodeFlags{"--network",
                                                              "--subtensor.network",
                                                              "--chain",
                                                              "--chain_endpoint",
                                                              "--subtensor.chain_endpoint",
                                                              "--chain-endpoint",
                                                              "--subtensor.chain-endpoint"};

/// The flag's name alone. A value may be secret, so it is cut off even if no space or = comes before it.
std::string flag_name_in(const std::string& argument) {
  constexpr std::size_t kLongestFlag = 30;
  const std::size_t end = lower_case(argument).find_first_not_of("abcdefghijklmnopqrstuvwxyz-_.");
  return printable(argument.substr(0, end), kLongestFlag);
}

}  // namespace

std::string describe_stray_arguments(const std::vector<std::string>& arguments, bool before_command) {
  for (const std::string& argument : arguments) {
    const std::string flag = flag_name_in(argument);
    if (std::ranges::find(kBittensorNodeFlags, flag) != kBittensorNodeFlags.end())
      return "unknown flag " + flag + ". Use --node, with finney, test, archive, local or a URL";
  }
  if (before_command) return "begin with a command: check, run, backfill, forecast, cooldowns or wait";
  if (!arguments.empty() && arguments.front().starts_with("--"))
    return "unknown flag " + flag_name_in(arguments.front());
  return "an argument belongs to no flag. Repeat a flag for each value, and quote a value that has spaces";
}

}  // namespace epochwatch
