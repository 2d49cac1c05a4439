#include "indexer/run_queue.hpp"

namespace epochwatch {
namespace {

std::uint64_t count_rows(const Run& run) {
  return run.blocks.size() + run.events.size() + run.turns.size() + run.subnets.size() +
         run.divergences.size() + run.weight_events.size();
}

}  // namespace

void RunQueue::push(Run run) {
  rows_ += count_rows(run);
  runs_.push_back(std::make_shared<const Run>(std::move(run)));
  for (; rows_ > kMaxRows && runs_.size() > 1; runs_.pop_front()) rows_ -= count_rows(*runs_.front());
}

void RunQueue::remove_if(const std::function<bool(const Run&)>& is_done) {
  std::erase_if(runs_, [&](const std::shared_ptr<const Run>& run) {
    if (!is_done(*run)) return false;
    rows_ -= count_rows(*run);
    return true;
  });
}

}  // namespace epochwatch
