#pragma once

#include "model/batch.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Stores all of a batch's rows, after lock_chain(), and settles the commits that they bear on. Throws
/// BrokenLink.
void store_batch(Database& database, const Batch& batch);

}  // namespace epochwatch
