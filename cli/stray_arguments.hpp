#pragma once

#include <string>
#include <vector>

namespace epochwatch {

/// What is wrong with the arguments that no flag took. A value that lost its flag is not quoted, as it may be
/// a password or a part of one.
std::string describe_stray_arguments(const std::vector<std::string>& arguments, bool before_command);

}  // namespace epochwatch
