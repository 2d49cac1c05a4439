#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

namespace epochwatch {

using Variables = std::map<std::string, std::string>;

/// EPOCHWATCH_LOG_LEVEL for --log-level.
std::string variable_of_flag(const std::string& flag);

/// The variables that are meant for this program, spelt right or not. Those that hold only quotes or a line
/// end are removed from the environment, to count as unset. Call it before any thread is started.
Variables take_own_variables();

/// A warning for each variable that nothing reads, with the nearest of `known`. None shows a value.
std::vector<std::string> describe_unknown_variables(const Variables& variables,
                                                    const std::set<std::string>& known);

}  // namespace epochwatch
