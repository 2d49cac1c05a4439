#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

namespace epochwatch {

using Variables = std::map<std::string, std::string>;

/// EPOCHWATCH_LOG_LEVEL for --log-level.
std::string variable_of_flag(const std::string& flag);

/// All EPOCHWATCH_ variables, misspelt names included. Unsets any that holds only quotes or blanks, so this
/// must be called before any thread is started.
Variables take_own_variables();

/// A warning for each variable that nothing reads, suggesting the nearest of `known`. Values are never shown.
std::vector<std::string> describe_unknown_variables(const Variables& variables,
                                                    const std::set<std::string>& known);

}  // namespace epochwatch
