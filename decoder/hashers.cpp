#include "decoder/hashers.hpp"

#include <sodium/crypto_generichash_blake2b.h>
#include <xxhash.h>

#include "decoder/scale.hpp"

namespace epochwatch {
namespace {

/// Substrate's twox: XXH64 with the seeds 0, 1, 2 and so on, one for each 8 bytes of digest.
Bytes twox(ByteView input, std::size_t size) {
  Bytes digest;
  for (std::uint64_t seed = 0; digest.size() < size; ++seed) {
    append_integer(digest, XXH64(input.data(), input.size(), seed), 8);
  }
  return digest;
}

}  // namespace

Bytes blake2b(ByteView input, std::size_t size) {
  Bytes digest(size);
  crypto_generichash_blake2b(digest.data(), size, input.data(), input.size(), nullptr, 0);
  return digest;
}

std::size_t digest_size(Hasher hasher) {
  switch (hasher) {
    case Hasher::blake2_256:
    case Hasher::twox_256: return 32;
    case Hasher::blake2_128:
    case Hasher::blake2_128_concat:
    case Hasher::twox_128: return 16;
    case Hasher::twox_64_concat: return 8;
    case Hasher::identity: break;
  }
  return 0;
}

bool keeps_input(Hasher hasher) {
  return hasher == Hasher::blake2_128_concat || hasher == Hasher::twox_64_concat ||
         hasher == Hasher::identity;
}

Bytes hash_key(Hasher hasher, ByteView input) {
  const bool is_blake2 = hasher <= Hasher::blake2_128_concat;
  Bytes key = is_blake2 ? blake2b(input, digest_size(hasher)) : twox(input, digest_size(hasher));
  if (keeps_input(hasher)) append(key, input);
  return key;
}

}  // namespace epochwatch
