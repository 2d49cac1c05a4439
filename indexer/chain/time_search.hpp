#pragma once

#include "indexer/chain/chain.hpp"

namespace epochwatch {

/// The first block whose timestamp is not before `time`, or the one after `head` if there is none. It takes
/// a few requests, also across halts. Throws MissingBlock if that block is older than any node's state.
BlockNumber find_block_at(Chain& chain, Timestamp time, const BlockId& head);

}  // namespace epochwatch
