#include "base/text.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <optional>

namespace epochwatch {
namespace {

struct Character {
  char32_t code = 0;
  std::size_t size = 0;
};

std::optional<Character> decode_utf8(std::string_view bytes) {
  constexpr std::array<char32_t, 5> kSmallestCode{0, 0, 0x80, 0x800, 0x10000};
  const auto first = static_cast<std::uint8_t>(bytes[0]);
  const auto size = static_cast<std::size_t>(std::countl_one(first));
  if (size == 0) return Character{first, 1};
  if (size == 1 || size > 4 || size > bytes.size()) return std::nullopt;

  char32_t code = first & (0x7FU >> size);
  for (const char next : bytes.substr(1, size - 1)) {
    const auto byte = static_cast<std::uint8_t>(next);
    if (byte >> 6U != 2) return std::nullopt;
    code = code << 6U | (byte & 0x3FU);
  }
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < kSmallestCode.at(size) || code > 0x10FFFF || surrogate) return std::nullopt;
  return Character{code, size};
}

bool is_break(char32_t code) {
  return (code >= '\t' && code <= '\r') || code == 0x2028 || code == 0x2029;
}

bool is_control(char32_t code) {
  const bool sets_direction = code == 0x061C || code == 0x200E || code == 0x200F ||
                              (code >= 0x202A && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
  return code < 0x20 || (code >= 0x7F && code <= 0x9F) || sets_direction;
}

}  // namespace

std::string printable(std::string_view bytes, std::size_t max_characters) {
  std::string text;
  for (std::size_t count = 0; !bytes.empty(); ++count) {
    if (count == max_characters) return text + "\u2026";
    const auto character = decode_utf8(bytes);
    if (character && is_break(character->code)) {
      text += ' ';
    } else if (character && !is_control(character->code)) {
      text += bytes.substr(0, character->size);
    } else {
      text += "\uFFFD";
    }
    bytes.remove_prefix(character ? character->size : 1);
  }
  return text;
}

std::string trim(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(kBlanks) + 1));
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& character : result) {
    if (character >= 'A' && character <= 'Z') character = static_cast<char>(character - 'A' + 'a');
  }
  return result;
}

}  // namespace epochwatch
