#include "schema/chunk_claim.hpp"

namespace epochwatch {

ChunkClaim::ChunkClaim(Database& database, std::uint64_t chunk)
    : database_(database),
      chunk_(chunk),
      granted_(database.query_one("select pg_try_advisory_lock(hashtext('epochwatch chunk'), $1)", chunk_)
                   .flag(0)),
      session_number_(database.session_number()) {}

ChunkClaim::~ChunkClaim() {
  if (!granted_ || session_number_ != database_.session_number()) return;
  try {
    database_.query("select pg_advisory_unlock(hashtext('epochwatch chunk'), $1)", chunk_);
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the lock went with the connection
  }
}

}  // namespace epochwatch
