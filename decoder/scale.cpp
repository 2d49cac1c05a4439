#include "decoder/scale.hpp"

#include <algorithm>
#include <bit>
#include <string>

namespace epochwatch {
namespace {

std::string_view describe(DecodeFault fault) {
  switch (fault) {
    case DecodeFault::truncated: return "truncated input";
    case DecodeFault::leftover_bytes: return "leftover bytes";
    case DecodeFault::unknown_variant: return "unknown variant";
    case DecodeFault::length_exceeds_input: return "length exceeds the input";
    case DecodeFault::non_canonical_compact: return "non-canonical compact integer";
    case DecodeFault::integer_too_large: return "integer too large";
    case DecodeFault::invalid_hex: return "invalid hex";
    case DecodeFault::unknown_type: return "unknown type";
    case DecodeFault::unexpected_type: return "unexpected type";
    case DecodeFault::too_deep: return "types nested too deeply";
    case DecodeFault::too_many_values: return "too many values for the input's size";
    case DecodeFault::unsupported_metadata: return "unsupported metadata";
  }
  return "unreadable input";
}

std::string compose(DecodeFault fault, std::size_t offset, std::string_view detail) {
  std::string message = std::string(describe(fault)) + " at offset " + std::to_string(offset);
  if (!detail.empty()) message.append(": ").append(detail);
  return message;
}

/// The low two bits of a compact integer's first byte give its size.
constexpr unsigned kBigCompactMode = 3;

std::size_t compact_size(std::uint8_t first_byte) {
  const unsigned mode = first_byte & 3U;
  return mode == kBigCompactMode ? 5 + (first_byte >> 2U) : 1U << mode;
}

std::size_t canonical_compact_size(std::uint64_t value) {
  if (value < 1U << 6U) return 1;
  if (value < 1U << 14U) return 2;
  if (value < 1U << 30U) return 4;
  return 1 + ((std::bit_width(value) + 7) / 8);
}

}  // namespace

DecodeError::DecodeError(DecodeFault fault, std::size_t offset, std::string_view detail)
    : std::runtime_error(compose(fault, offset, detail)), fault_(fault), offset_(offset) {}

void ScaleReader::fail(DecodeFault fault, std::size_t offset) {
  throw DecodeError(fault, offset);
}

std::uint64_t ScaleReader::integer(std::size_t width) {
  const ByteView bytes = take(width);
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < width; ++i) {
    if (i < sizeof value) {
      value |= std::uint64_t{bytes[i]} << (8 * i);
    } else if (bytes[i] != 0) {
      fail(DecodeFault::integer_too_large, offset_ - width);
    }
  }
  return value;
}

std::uint64_t ScaleReader::compact() {
  const std::size_t start = offset_;
  const std::uint8_t first = byte();
  const std::size_t size = compact_size(first);
  const std::uint64_t rest = integer(size - 1);
  const std::uint64_t value = (first & 3U) == kBigCompactMode ? rest : rest << 6U | first >> 2U;
  if (size != canonical_compact_size(value)) fail(DecodeFault::non_canonical_compact, start);
  return value;
}

void ScaleReader::skip_compact() {
  take(compact_size(byte()) - 1);
}

std::size_t ScaleReader::length(std::size_t item_size) {
  const std::size_t start = offset_;
  const std::uint64_t count = compact();
  if (count > remaining() / std::max<std::size_t>(item_size, 1))
    fail(DecodeFault::length_exceeds_input, start);
  return count;
}

std::uint8_t ScaleReader::tag(std::uint8_t count) {
  const std::uint8_t value = byte();
  if (value >= count) fail(DecodeFault::unknown_variant, offset_ - 1);
  return value;
}

void ScaleReader::expect_end() const {
  if (remaining() != 0) fail(DecodeFault::leftover_bytes, offset_);
}

void append_integer(Bytes& out, std::uint64_t value, std::size_t width) {
  for (std::size_t i = 0; i < width; ++i, value >>= 8U) out.push_back(static_cast<std::uint8_t>(value));
}

void append_compact(Bytes& out, std::uint64_t value) {
  const std::size_t size = canonical_compact_size(value);
  if (size <= 4) {
    append_integer(out, value << 2U | (size / 2), size);
  } else {
    out.push_back(static_cast<std::uint8_t>((size - 5) << 2U | kBigCompactMode));
    append_integer(out, value, size - 1);
  }
}

}  // namespace epochwatch
