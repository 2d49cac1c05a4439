#include "decoder/header.hpp"

#include "decoder/hashers.hpp"
#include "decoder/scale.hpp"

namespace epochwatch {

Hash hash_header(const Header& header) {
  Bytes encoded(header.parent_hash.begin(), header.parent_hash.end());
  append_compact(encoded, header.number);
  append(encoded, header.state_root);
  append(encoded, header.extrinsics_root);
  append_compact(encoded, header.digest_logs.size());
  for (const Bytes& log : header.digest_logs) append(encoded, log);
  return to_hash(blake2b(encoded, sizeof(Hash)));
}

}  // namespace epochwatch
