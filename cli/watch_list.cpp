#include "cli/watch_list.hpp"

#include <algorithm>
#include <cctype>
#include <stdexcept>

#include <fmt/core.h>

#include "base/text.hpp"
#include "cli/typed_text.hpp"
#include "decoder/ss58.hpp"

namespace epochwatch {
namespace {

constexpr std::size_t kWatchListLimit = 512;
constexpr std::size_t kLongestHotkeyName = 64;

bool resembles_address(std::string_view word) {
  return word.size() >= 44 && word.size() <= 52 &&
         std::ranges::all_of(word, [](unsigned char character) { return std::isalnum(character) != 0; });
}

AccountId parse_account(const std::string& word) {
  // A secret seed looks like a public key in hex, and would end up in the metrics.
  if (resembles_wallet_secret(word))
    throw std::invalid_argument("give the hotkey's SS58 address, which begins with 5, and not hex");
  if (!resembles_address(word))
    reject_value(word,
                 "ADDRESS or NAME=ADDRESS. A hotkey's address has 48 letters and digits, and begins with 5");
  try {
    return from_ss58(word);
  } catch (const std::invalid_argument& error) {
    // Enough to find it in a list, and too little to matter if it is a token.
    throw std::invalid_argument(
        fmt::format("\"{}\" is not a hotkey's address: {}", printable(word, 6), error.what()));
  }
}

void add_watched(WatchList& list, const std::string& name, const std::string& word) {
  if (resembles_wallet_secret(name)) throw std::invalid_argument("a name looks like a wallet's secret");
  const std::string address = to_ss58(parse_account(word));
  if (std::ranges::count(list.hotkeys, address) == 0) list.hotkeys.push_back(address);
  if (list.hotkeys.size() > kWatchListLimit)
    throw std::invalid_argument(fmt::format("the limit is {} hotkeys", kWatchListLimit));
  if (name.empty()) return;
  const std::string shown = printable(name, kLongestHotkeyName);
  if (list.names.emplace(address, shown).first->second != shown)
    throw std::invalid_argument(address + " has two names");
}

/// Removes the first word from `text`.
std::string take_first_word(std::string& text) {
  const std::size_t end = std::min(text.find_first_of(" \t"), text.size());
  std::string word = trim_quotes(text.substr(0, end));
  text = trim(text.substr(end));
  return word;
}

}  // namespace

WatchList parse_watch_list(const std::vector<std::string>& texts) {
  WatchList list;
  for (std::string rest : split_items(texts, ",\r\n")) {
    while (!rest.empty()) {
      const std::size_t equals = rest.find('=');
      std::string name;
      if (equals != std::string::npos &&
          !resembles_address(trim_quotes(rest.substr(0, rest.find_first_of(" \t"))))) {
        name = trim_quotes(rest.substr(0, equals));
        rest = trim(rest.substr(equals + 1));
      }
      add_watched(list, name, take_first_word(rest));
    }
  }
  return list;
}

}  // namespace epochwatch
