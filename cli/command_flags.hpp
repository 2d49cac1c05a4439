#pragma once

// How a flag is declared to CLI11. Only flags.cpp includes this, as CLI11 is slow to compile.

#include <algorithm>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include <CLI/CLI.hpp>

#include "cli/environment.hpp"
#include "cli/typed_text.hpp"

namespace epochwatch {

using Texts = std::vector<std::string>;

/// Runs `parse`, and puts the flag's name in front of any error.
inline void explain_as(const std::string& flag, const std::function<void()>& parse) {
  try {
    parse();
  } catch (const std::invalid_argument& error) {
    throw CLI::ValidationError(flag, error.what());
  }
}

/// CLI11 takes any text that begins with a digit for a boolean. This turns such text, unless it is a single
/// digit, into a word that CLI11 rejects.
inline std::string spell_switch(const std::string& text) {
  const std::string value = unwrap(text);
  return value.size() > 1 && value.find_first_of("0123456789") != std::string::npos ? "neither" : value;
}

/// Declares the flags of one command. Each flag gets an environment variable, and is named in its errors.
class CommandFlags {
 public:
  CommandFlags(CLI::App& app, const std::string& name, const std::string& description,
               const std::string& examples)
      : command_(*app.add_subcommand(name, description)) {
    command_.group("Commands")->footer("Examples:\n" + examples);
  }

  CLI::Option* list(const std::string& flag, const std::string& type, const std::string& help,
                    const std::function<void(const Texts&)>& take) {
    return add(flag, flag, take)->description(help)->type_name(type)->envname(variable_of_flag(flag));
  }

  /// Declares positional arguments, which can also be given as values of `flag`.
  void arguments(const std::string& name, const std::string& flag, const std::string& type,
                 const std::string& help, const std::function<void(const Texts&)>& take) {
    add(name + ',' + flag, name, take)
        ->description(help)
        ->type_name(type)
        ->envname(variable_of_flag(flag))
        ->allow_extra_args();
  }

  CLI::Option* value(const std::string& flag, const std::string& type, const std::string& help,
                     const std::function<void(const std::string&)>& take) {
    return list(flag, type, help, [take](const Texts& texts) {
      if (resembles_wallet_secret(texts.back()))
        throw std::invalid_argument("that looks like a wallet's secret, which this program never needs");
      take(texts.back());
    });
  }

  void toggle(const std::string& flag, const std::string& help, bool& target) {
    command_.add_flag(flag, target, help)->envname(variable_of_flag(flag))->transform(spell_switch);
  }

  void group(std::string name) { group_ = std::move(name); }

  /// Uses parse_complete_callback: with any other callback, CLI11 also applies the environment to the
  /// commands that were not chosen, and their values would overwrite the chosen command's.
  void on_parsed(std::function<void()> finish) { command_.parse_complete_callback(std::move(finish)); }

 private:
  CLI::Option* add(const std::string& names, const std::string& name_in_errors,
                   const std::function<void(const Texts&)>& take) {
    const auto take_or_explain = [name_in_errors, take](Texts texts) {
      std::ranges::transform(texts, texts.begin(), unwrap);
      explain_as(name_in_errors, [&] { take(texts); });
      return true;
    };
    return command_.add_option(names, take_or_explain)->group(group_)->take_all();
  }

  CLI::App& command_;
  std::string group_ = "Options";
};

}  // namespace epochwatch
