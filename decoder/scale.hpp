#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string_view>

#include "decoder/bytes.hpp"

namespace epochwatch {

enum class DecodeFault : std::uint8_t {
  truncated,
  leftover_bytes,
  unknown_variant,
  length_exceeds_input,
  non_canonical_compact,
  integer_too_large,
  invalid_hex,
  unknown_type,
  unexpected_type,
  too_deep,
  too_many_values,
  unsupported_metadata,
};

class DecodeError : public std::runtime_error {
 public:
  DecodeError(DecodeFault fault, std::size_t offset, std::string_view detail = {});

  [[nodiscard]] DecodeFault fault() const { return fault_; }
  [[nodiscard]] std::size_t offset() const { return offset_; }

 private:
  DecodeFault fault_;
  std::size_t offset_;
};

/// A cursor over SCALE bytes. Every read is checked, and throws DecodeError.
class ScaleReader {
 public:
  explicit ScaleReader(ByteView input, std::size_t offset = 0) : input_(input), offset_(offset) {}

  [[nodiscard]] std::size_t offset() const { return offset_; }
  [[nodiscard]] std::size_t remaining() const { return input_.size() - offset_; }

  ByteView take(std::size_t size) {
    if (size > remaining()) fail(DecodeFault::truncated, offset_);
    offset_ += size;
    return input_.subspan(offset_ - size, size);
  }

  std::uint8_t byte() { return take(1)[0]; }

  /// A little-endian integer of `width` bytes, whose value has to fit 64 bits.
  std::uint64_t integer(std::size_t width);
  std::uint64_t compact();
  void skip_compact();

  /// The length of a sequence whose items take at least `item_size` bytes each.
  std::size_t length(std::size_t item_size = 1);
  ByteView byte_string() { return take(length()); }

  /// The tag of an enum with the variants 0 to `count - 1`.
  std::uint8_t tag(std::uint8_t count);
  /// A bool, or the tag of an Option.
  bool flag() { return tag(2) == 1; }

  void expect_end() const;

  [[noreturn]] static void fail(DecodeFault fault, std::size_t offset);

 private:
  ByteView input_;
  std::size_t offset_;
};

void append_integer(Bytes& out, std::uint64_t value, std::size_t width);
void append_compact(Bytes& out, std::uint64_t value);

}  // namespace epochwatch
