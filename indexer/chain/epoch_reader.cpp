#include "indexer/chain/epoch_reader.hpp"

#include <algorithm>

#include "base/invariant.hpp"
#include "decoder/ss58.hpp"
#include "indexer/chain/weights_reader.hpp"

namespace epochwatch {

EpochReading::EpochReading(const Block& parent, const Block& block, std::span<const Seat> seats,
                           const EpochSetting& setting)
    : parent_(&parent), block_(&block), setting_(setting), targets_after_(seats.size()) {
  for (const Seat& seat : seats) {
    seats_.push_back({seat});
    vectors_.mechanisms = std::max(vectors_.mechanisms, static_cast<Mechanism>(seat.mechanism + 1));
  }
}

void EpochReading::want_before(StorageQuery& query) {
  const Runtime& runtime = *parent_->runtime;
  query.want(runtime.item("ValidatorPermit"), {netuid()}, [this](const Value& list) {
    const std::vector<Value> permits = list.items();
    size_before_ = permits.size();
    for (SeatAtEpoch& held : seats_)
      held.seat.permit = held.seat.uid < permits.size() && permits[held.seat.uid].as_bool();
  });
  want_emission_split(query, runtime, netuid(), vectors_);
  for (SeatAtEpoch& held : seats_) {
    want_targets(query, runtime, held.seat, held.weights.targets);
    want_owner_alpha(query, runtime, held.seat, held.owner_alpha);
  }
}

void EpochReading::want_after(StorageQuery& query) {
  const Runtime& runtime = *block_->runtime;
  want_epoch_vectors(query, runtime, netuid(), vectors_);
  for (std::size_t i = 0; i < seats_.size(); ++i) {
    SeatAtEpoch& held = seats_[i];
    query.want(runtime.item("Uids"), {netuid(), from_ss58(held.seat.hotkey)}, held.uid_after);
    want_targets(query, runtime, held.seat, targets_after_[i]);
  }
}

void EpochReading::take_details(std::span<const Seat> seats, const EpochSetting& setting) {
  invariant(seats.size() == seats_.size(), "the details are of the same seats");
  for (std::size_t i = 0; i < seats.size(); ++i) seats_[i].seat = seats[i];
  setting_ = setting;
}

bool EpochReading::keeps_uid_in_swap(const AccountId& hotkey) const {
  const bool is_trimmed = vectors_.permits.size() < size_before_;
  return !is_trimmed && std::ranges::any_of(block_->events, [&](const Event& event) {
    return event.kind == EventKind::hotkey_swapped && event.account("old_hotkey") == hotkey &&
           (event.find("netuid") == nullptr || event.number("netuid") == netuid());
  });
}

/// Adjusts the seats for the block's events. In a block, reveals come before the epoch, and calls after it.
void EpochReading::apply_events() {
  setting_.drand_round = parent_->drand_round;
  for (std::size_t i = 0; i < seats_.size(); ++i) {
    auto& [seat, weights, owner_alpha, uid_after] = seats_[i];
    const AccountId hotkey = from_ss58(seat.hotkey);
    const auto has_event = [&](EventKind kind, std::uint64_t index, const auto& fits) {
      return std::ranges::any_of(block_->events, [&](const Event& event) {
        return event.kind == kind && event.number("netuid") == index && fits(event);
      });
    };
    const auto is_own = [&](const Event& event) { return event.account("who") == hotkey; };
    const auto takes_uid = [&uid = uid_after](const Event& event) { return event.number("uid") == uid; };

    if (!uid_after && keeps_uid_in_swap(hotkey)) uid_after = seat.uid;
    if (block_->has(EventKind::network_removed, netuid()) ||
        has_event(EventKind::neuron_registered, netuid(), takes_uid)) {
      uid_after.reset();
    }
    if (!has_event(EventKind::weights_revealed, mechanism_index(netuid(), seat.mechanism), is_own)) continue;
    if (!seat.commit_reveal) seat.last_update_block = setting_.block;
    // If a trim has moved the seat, the weights read after the block belong to another uid. The revealed
    // weights passed the chain's checks, so a usable placeholder stands in for them.
    const Uid any_other = seat.uid == 0 ? 1 : 0;
    weights =
        uid_after == seat.uid ? HeldWeights{targets_after_[i]} : HeldWeights{{any_other}, {{any_other, 0}}};
  }
}

void EpochReading::want_masks(StorageQuery& query, std::size_t targets) {
  for (SeatAtEpoch& held : seats_) {
    if (!held.uid_after || vectors_.active.empty()) continue;
    if (classify_used_weights(held, vectors_, setting_) != WeightsUse::unchecked) continue;
    if (held.seat.commit_reveal && held.weights.target_joined_blocks.empty()) {
      want_commits(query, *parent_->runtime, held.seat, setting_.tempo,
                   unexpired_epochs(held.seat, setting_.reveal_epoch), held.weights);
    }
    want_target_blocks(query, *parent_->runtime, netuid(), held.weights.targets, targets, held.weights);
  }
}

std::vector<ValidatorEpochRow> EpochReading::rows() const {
  std::vector<ValidatorEpochRow> rows;
  for (std::size_t first = 0; first < seats_.size(); first += vectors_.mechanisms) {
    const Seat& seat = seats_[first].seat;
    rows.push_back({setting_.block, seat.hotkey, seat.netuid, seat.registered_block, seat.uid,
                    judge_epoch(std::span(seats_).subspan(first, vectors_.mechanisms), vectors_, setting_)});
  }
  return rows;
}

void read_epochs(Chain& chain, std::span<EpochReading> epochs) {
  std::vector<StorageQuery> queries;
  for (EpochReading& epoch : epochs) {
    if (queries.empty() || queries.back().block() != epoch.block_->id) {
      queries.emplace_back(epoch.parent_->id);
      queries.emplace_back(epoch.block_->id);
    }
    epoch.want_before(queries[queries.size() - 2]);
    epoch.want_after(queries.back());
  }
  chain.read_states(queries);
  finish_epochs(chain, epochs);
}

void finish_epochs(Chain& chain, std::span<EpochReading> epochs) {
  for (EpochReading& epoch : epochs) epoch.apply_events();
  for (const std::size_t targets : kTargetsByRound) {
    std::vector<StorageQuery> queries;
    for (EpochReading& epoch : epochs) {
      if (queries.empty() || queries.back().block() != epoch.parent_->id)
        queries.emplace_back(epoch.parent_->id);
      epoch.want_masks(queries.back(), targets);
    }
    std::erase_if(queries, [](const StorageQuery& query) { return query.keys().empty(); });
    chain.read_states(queries);
  }
}

}  // namespace epochwatch
