#include "cli/typed_text.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <stdexcept>
#include <utility>

#include <fmt/core.h>

#include "base/text.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kByteOrderMark = "\uFEFF";
constexpr std::array<std::pair<std::string_view, std::string_view>, 4> kQuotePairs{
    {{"\"", "\""}, {"'", "'"}, {"\u201C", "\u201D"}, {"\u2018", "\u2019"}}};

bool is_lower_case_letter(char character) {
  return character >= 'a' && character <= 'z';
}

bool is_safe_to_quote(std::string_view text) {
  constexpr std::size_t kLongestTime = 30;
  constexpr std::size_t kLongestNumber = 12;
  constexpr std::ptrdiff_t kMostLetters = 2;  // a unit, or a time's T and Z. A mnemonic's words have more
  const std::string written = lower_case(text);
  return written.size() <= kLongestTime && written.find_first_of("=@") == std::string::npos &&
         std::ranges::count_if(written, is_lower_case_letter) <= kMostLetters &&
         std::ranges::all_of(split_at(written, " ,_-:/.t"),
                             [](const std::string& part) { return part.size() <= kLongestNumber; });
}

}  // namespace

std::string unwrap(std::string_view text) {
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  std::string value = trim(text);
  for (const auto& [open, close] : kQuotePairs) {
    if (!value.starts_with(open)) continue;
    const std::size_t end = value.find(close, open.size());
    if (end != std::string::npos && end + close.size() == value.size())
      return trim(value.substr(open.size(), end - open.size()));
  }
  return value;
}

std::string trim_quotes(std::string_view text) {
  std::string value = trim(text);
  for (const auto& [open, close] : kQuotePairs) {
    if (value.starts_with(open)) value.erase(0, open.size());
    if (value.ends_with(close)) value.resize(value.size() - close.size());
  }
  return trim(value);
}

std::vector<std::string> split_at(std::string_view text, std::string_view separators) {
  std::vector<std::string> pieces;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find_first_of(separators, start), text.size());
    pieces.emplace_back(text.substr(start, end - start));
    start = end + 1;
  }
  return pieces;
}

std::vector<std::string> split_items(const std::vector<std::string>& texts, std::string_view separators) {
  std::vector<std::string> items;
  for (const std::string& text : texts) {
    for (const std::string& piece : split_at(text, separators)) {
      if (std::string item = trim_quotes(piece); !item.empty()) items.push_back(std::move(item));
    }
  }
  if (items.empty() && !texts.empty()) throw std::invalid_argument("it is empty");
  return items;
}

std::size_t edit_distance(std::string_view one, std::string_view other) {
  std::vector<std::size_t> row(other.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char character : one) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replaced = diagonal + (character == other[i - 1] ? 0 : 1);
      diagonal = std::exchange(row[i], std::min({replaced, row[i] + 1, row[i - 1] + 1}));
    }
  }
  return row.back();
}

bool resembles_wallet_secret(std::string_view text) {
  constexpr std::size_t kKeyDigits = 64;
  constexpr std::ptrdiff_t kFewestWords = 12;
  std::string written = lower_case(trim(text));
  if (written.starts_with("0x")) written.erase(0, 2);
  if (written.find_first_not_of("0123456789abcdef") == std::string::npos) return written.size() >= kKeyDigits;

  std::vector<std::string> words = split_at(written, " \t\r\n");
  std::erase(words, "");
  return std::ssize(words) >= kFewestWords && std::ranges::all_of(words, [](const std::string& word) {
           return word.size() >= 3 && std::ranges::all_of(word, is_lower_case_letter);
         });
}

void reject_value(std::string_view text, std::string_view wanted) {
  throw std::invalid_argument(
      fmt::format("{} is not {}", is_safe_to_quote(text) ? '"' + printable(text) + '"' : "that", wanted));
}

}  // namespace epochwatch
