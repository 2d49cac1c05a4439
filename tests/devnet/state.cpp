#include "devnet/state.hpp"

#include <algorithm>

#include "decoder/scale.hpp"

namespace epochwatch::devnet {

void State::write(const Bytes& key, BlockNumber block, Content content) {
  if (std::holds_alternative<std::monostate>(content) && !histories_.contains(as_text(key))) return;
  History& history = histories_[std::string(as_text(key))];
  if (history.empty() || history.back().block != block) history.emplace_back().block = block;
  history.back().content = std::move(content);
}

const State::Change* State::find(const History& history, BlockNumber block) {
  const auto later = std::ranges::upper_bound(history, block, {}, &Change::block);
  if (later == history.begin()) return nullptr;
  const Change& change = *std::prev(later);
  return std::holds_alternative<std::monostate>(change.content) ? nullptr : &change;
}

std::optional<Bytes> State::read(const Bytes& key, BlockNumber block) const {
  const auto history = histories_.find(as_text(key));
  const Change* change = history == histories_.end() ? nullptr : find(history->second, block);
  if (change == nullptr) return std::nullopt;
  const auto* ramp = std::get_if<Ramp>(&change->content);
  if (ramp == nullptr) return std::get<Bytes>(change->content);

  // A start above the ceiling, as after a cut in tempo, lasts for its own block.
  const BlockNumber age = block - change->block;
  Bytes value;
  append_integer(value, age == 0 ? ramp->start : std::min(ramp->start + (age * ramp->step), ramp->ceiling),
                 sizeof age);
  return value;
}

std::vector<Bytes> State::keys(const Bytes& prefix, const Bytes& after, std::size_t count,
                               BlockNumber block) const {
  std::vector<Bytes> found;
  auto entry = as_text(after) < as_text(prefix) ? histories_.lower_bound(as_text(prefix))
                                                : histories_.upper_bound(as_text(after));
  for (; entry != histories_.end() && found.size() < count; ++entry) {
    if (!entry->first.starts_with(as_text(prefix))) break;
    if (find(entry->second, block) != nullptr) found.emplace_back(entry->first.begin(), entry->first.end());
  }
  return found;
}

void State::forget_before(BlockNumber block) {
  for (auto& [key, history] : histories_) {
    auto kept = std::ranges::upper_bound(history, block, {}, &Change::block);
    if (find(history, block) != nullptr) --kept;
    history.erase(history.begin(), kept);
  }
  std::erase_if(histories_, [](const auto& entry) { return entry.second.empty(); });
}

}  // namespace epochwatch::devnet
