#include "indexer/head/batch_queue.hpp"

namespace epochwatch {
namespace {

std::uint64_t count_rows(const Batch& batch) {
  const HotkeyRows& hotkeys = batch.hotkeys;
  return batch.blocks.size() + batch.events.size() + batch.attempts.size() + batch.subnets.size() +
         batch.divergences.size() + batch.forecast_moves.size() + hotkeys.watched_blocks.size() +
         hotkeys.weight_events.size() + hotkeys.salted_commits.size() + hotkeys.salted_reveals.size() +
         hotkeys.epochs.size() + hotkeys.incidents.size() + hotkeys.drand.size() +
         hotkeys.reveal_epochs.size();
}

}  // namespace

void BatchQueue::push(Batch batch) {
  rows_ += count_rows(batch);
  batches_.push_back(std::make_shared<const Batch>(std::move(batch)));
  for (; rows_ > kMaxRows && batches_.size() > 1; batches_.pop_front())
    rows_ -= count_rows(*batches_.front());
}

void BatchQueue::remove_if(const std::function<bool(const Batch&)>& is_done) {
  std::erase_if(batches_, [&](const std::shared_ptr<const Batch>& batch) {
    if (!is_done(*batch)) return false;
    rows_ -= count_rows(*batch);
    return true;
  });
}

}  // namespace epochwatch
