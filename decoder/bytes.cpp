#include "decoder/bytes.hpp"

#include <algorithm>

#include "decoder/scale.hpp"

namespace epochwatch {
namespace {

// These two functions avoid branches and tables, so that the compiler vectorizes the loop in from_hex().
constexpr std::uint8_t is_not_hex(std::uint8_t character) {
  const auto digit = static_cast<std::uint8_t>(character - '0');
  const auto letter = static_cast<std::uint8_t>((character | 0x20U) - 'a');
  return static_cast<std::uint8_t>(digit > 9) & static_cast<std::uint8_t>(letter > 5);
}

constexpr std::uint8_t nibble(std::uint8_t character) {
  return static_cast<std::uint8_t>((character & 0x0FU) + (character > '9' ? 9 : 0));
}

}  // namespace

std::string to_hex(ByteView bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string hex(2 + (2 * bytes.size()), '0');
  hex[1] = 'x';
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    hex[2 + (2 * i)] = kDigits[bytes[i] >> 4U];
    hex[3 + (2 * i)] = kDigits[bytes[i] & 0x0FU];
  }
  return hex;
}

Bytes from_hex(std::string_view hex) {
  if (hex.starts_with("0x")) hex.remove_prefix(2);
  const ByteView digits = as_bytes(hex);
  if (digits.size() % 2 != 0) throw DecodeError(DecodeFault::invalid_hex, digits.size() / 2);

  Bytes bytes(digits.size() / 2);
  const std::span out(bytes);
  std::uint8_t invalid = 0;
  for (std::size_t i = 0; i < out.size(); ++i) {
    const std::uint8_t high = digits[2 * i];
    const std::uint8_t low = digits[(2 * i) + 1];
    invalid |= is_not_hex(high);
    invalid |= is_not_hex(low);
    out[i] = static_cast<std::uint8_t>(nibble(high) << 4U | nibble(low));
  }
  if (invalid != 0) {
    throw DecodeError(DecodeFault::invalid_hex,
                      (std::ranges::find_if(digits, is_not_hex) - digits.begin()) / 2);
  }
  return bytes;
}

Hash to_hash(ByteView bytes) {
  Hash hash{};
  ScaleReader reader(bytes);
  std::ranges::copy(reader.take(hash.size()), hash.begin());
  reader.expect_end();
  return hash;
}

ByteView as_bytes(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

std::string_view as_text(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

void append(Bytes& out, ByteView bytes) {
  out.insert(out.end(), bytes.begin(), bytes.end());
}

}  // namespace epochwatch
