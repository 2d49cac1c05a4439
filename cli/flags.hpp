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
  // Logged later, because logging is not yet set up during parsing.
  std::vector<std::string> warnings;
  std::vector<std::string> notices;
};

/// Returns an exit status instead if it has printed the help, the version or a usage error.
std::variant<Invocation, ExitStatus> parse_command_line(int argc, const char* const* argv);

}  // namespace epochwatch
