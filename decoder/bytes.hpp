#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace epochwatch {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;
using Hash = std::array<std::uint8_t, 32>;
using AccountId = std::array<std::uint8_t, 32>;

/// Lower case, with "0x".
std::string to_hex(ByteView bytes);

/// Takes either case, with or without "0x". Throws DecodeError.
Bytes from_hex(std::string_view hex);

/// Throws DecodeError unless there are exactly 32 bytes.
Hash to_hash(ByteView bytes);

ByteView as_bytes(std::string_view text);
std::string_view as_text(ByteView bytes);

void append(Bytes& out, ByteView bytes);

}  // namespace epochwatch
