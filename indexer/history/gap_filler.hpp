#pragma once

#include <functional>
#include <optional>
#include <stop_token>

#include "indexer/history/backfiller.hpp"
#include "model/snapshot.hpp"

namespace epochwatch {

/// What the gap filler knows of the half that follows the head.
struct HeadView {
  std::function<std::shared_ptr<const Stored>()> stored;
  std::function<void()> refresh;  // to be called when history has grown
};

/// Fills the gaps behind the head, and history back to `from`, for as long as the process runs. What no node
/// has is reported once, and tried again now and then. Ends by throwing Stopped or DatabaseError.
[[noreturn]] void fill_gaps(Backfiller& backfiller, const HeadView& head, std::optional<BlockNumber> from,
                            const std::function<void()>& on_unreadable_block, const std::stop_token& stop);

/// One sentence on what is missing and what mends it.
std::string explain_missing(std::span<const BlockRange> missing);

}  // namespace epochwatch
