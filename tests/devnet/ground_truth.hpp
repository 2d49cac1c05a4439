#pragma once

#include <string_view>

#include "devnet/call_json.hpp"
#include "devnet/chain.hpp"

namespace epochwatch::devnet {

/// Answers the devnet_ methods that list a range of blocks, in the shape of the indexer's tables. Null for
/// any other method.
Json ground_truth(const Chain& chain, std::string_view method, const Json& params);

}  // namespace epochwatch::devnet
