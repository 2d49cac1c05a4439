#pragma once

#include <cstddef>
#include <cstdint>

#include "decoder/bytes.hpp"

namespace epochwatch {

/// In the order of their tags in the metadata.
enum class Hasher : std::uint8_t {
  blake2_128,
  blake2_256,
  blake2_128_concat,
  twox_128,
  twox_256,
  twox_64_concat,
  identity,
};

/// BLAKE2b with a digest of `size` bytes, from 16 to 64.
Bytes blake2b(ByteView input, std::size_t size);

/// The bytes that stand for `input` in a storage key.
Bytes hash_key(Hasher hasher, ByteView input);

/// The length of the digest that begins hash_key()'s result. The input follows if keeps_input() is true.
std::size_t digest_size(Hasher hasher);
bool keeps_input(Hasher hasher);

}  // namespace epochwatch
