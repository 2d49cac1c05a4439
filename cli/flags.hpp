#pragma once

#include <string>
#include <variant>
#include <vector>

#include "cli/commands.hpp"

namespace epochwatch {

struct Invocation {
  Command command;
  CommonFlags flags;
  std::string log_level = "info";
  // To be logged, which parsing comes too early for.
  std::vector<std::string> warnings;
  std::vector<std::string> notices;
};

/// Gives an exit status instead once it has printed the help, the version or what is wrong.
std::variant<Invocation, ExitStatus> parse_command_line(int argc, const char* const* argv);

}  // namespace epochwatch
