#pragma once

#include <string>
#include <variant>

#include "cli/commands.hpp"

namespace epochwatch {

struct Invocation {
  Command command;
  CommonFlags flags;
  std::string log_level = "info";
};

/// Gives an exit status instead once it has printed the help, the version or what is wrong.
std::variant<Invocation, ExitStatus> parse_command_line(int argc, const char* const* argv);

}  // namespace epochwatch
