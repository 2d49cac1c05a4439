#pragma once

#include <string>
#include <vector>

namespace epochwatch {

/// The error message for arguments that no flag took. It never quotes a stray value, which may be a password
/// or part of a password.
std::string describe_stray_arguments(const std::vector<std::string>& arguments, bool before_command);

}  // namespace epochwatch
