#pragma once

// This folder has what the head's writer and the backfiller share in writing to the database. Start at
// store_batch(), below. same_chain.hpp checks that the nodes and the database are of one chain, and
// patient_database.hpp waits out an outage. The SQL itself is in schema/.

#include "model/batch.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Stores all of a batch's rows, and decides the fates of the weight commits that the rows affect. Call
/// inside with_chain_lock(). Throws BrokenLink.
void store_batch(Database& database, const Batch& batch);

}  // namespace epochwatch
