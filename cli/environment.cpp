#include "cli/environment.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdlib>
#include <utility>

#include <fmt/core.h>
#include <unistd.h>

#include "base/text.hpp"
#include "cli/typed_text.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kVariablePrefix = "EPOCHWATCH_";

/// Likely wrong guesses and the variable that is meant, where the nearest spelling would mislead.
constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kGuessedVariables{{
    {"EPOCHWATCH_NETWORK", "EPOCHWATCH_NODE"},
    {"EPOCHWATCH_SUBTENSOR", "EPOCHWATCH_NODE"},
    {"EPOCHWATCH_CHAIN_ENDPOINT", "EPOCHWATCH_NODE"},
    {"EPOCHWATCH_DATABASE", "EPOCHWATCH_DB"},
    {"EPOCHWATCH_HOTKEY", "EPOCHWATCH_WATCH"},
    {"EPOCHWATCH_DATA", "EPOCHWATCH_DATA"},
}};

bool is_read_by_scripts(std::string_view name) {
  return name == "EPOCHWATCH_DATA" || name.starts_with("EPOCHWATCH_TEST_") ||
         name.starts_with("EPOCHWATCH_FUZZ_");
}

std::string as_variable_name(std::string text) {
  std::ranges::transform(text, text.begin(), [](unsigned char character) {
    return character == '-' ? '_' : static_cast<char>(std::toupper(character));
  });
  return text;
}

/// The edit distance, except that an extra last word, as in EPOCHWATCH_DB_URL, costs only 1.5.
double name_distance(const std::string& one, const std::string& other) {
  const auto letters = static_cast<double>(edit_distance(one, other));
  return one.starts_with(other + '_') || other.starts_with(one + '_') ? std::min(letters, 1.5) : letters;
}

std::string nearest_variable(const std::string& name, const std::set<std::string>& known) {
  Variables meanings(kGuessedVariables.begin(), kGuessedVariables.end());
  for (const std::string& variable : known) meanings[variable] = variable;
  const std::string wanted = as_variable_name(unwrap(name));
  return std::ranges::min_element(meanings, {},
                                  [&](const auto& meaning) { return name_distance(wanted, meaning.first); })
      ->second;
}

}  // namespace

std::string variable_of_flag(const std::string& flag) {
  return std::string(kVariablePrefix) + as_variable_name(flag.substr(2));
}

Variables take_own_variables() {
  Variables variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::size_t equals = text.find('=');
    const std::string_view name = text.substr(0, equals);
    if (equals != std::string_view::npos && as_variable_name(unwrap(name)).starts_with(kVariablePrefix))
      variables.emplace(name, text.substr(equals + 1));
  }
  for (const auto& [name, value] : variables) {
    if (unwrap(value).empty()) unsetenv(name.c_str());  // NOLINT(concurrency-mt-unsafe): no thread yet
  }
  return variables;
}

std::vector<std::string> describe_unknown_variables(const Variables& variables,
                                                    const std::set<std::string>& known) {
  std::vector<std::string> warnings;
  for (const auto& [name, value] : variables) {
    if (known.contains(name) || is_read_by_scripts(name)) continue;
    const std::string visible = unwrap(name);
    warnings.push_back(
        fmt::format("the variable {} is ignored, as {}. Did you mean {}?", printable(visible, 48),
                    visible == name ? "no command knows it"
                                    : "its name has a byte-order mark, blanks or quotes around it",
                    nearest_variable(name, known)));
  }
  return warnings;
}

}  // namespace epochwatch
