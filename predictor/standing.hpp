#pragma once

// A seat's standing: whether its weights will count at the next epoch, why not, what to do, and by when. The
// API, the metrics, the tables, the messages and `check` all show this one answer.

#include <chrono>
#include <string>

#include "predictor/epoch_result.hpp"

namespace epochwatch {

/// All that one block's state says about a seat.
struct SeatState {
  Seat seat;
  HeldWeights weights;

  // As the subnet's latest epoch left them.
  std::optional<EpochPay> pay;  // none if the hotkey has registered since
  std::optional<bool> was_active;
  bool has_stake = true;
  bool has_highest_stake = true;

  // These tell a swap from a deregistration later on.
  Uid subnet_size = 0;
  std::string coldkey;  // SS58; empty if the chain names none
};

/// What a standing needs beside the seat and its subnet's forecast.
struct StandingContext {
  const Schedule& schedule;
  WeightRules rules;
  std::chrono::sys_time<std::chrono::milliseconds> time;
  std::chrono::milliseconds block_time{};
};

struct Standing {
  /// Assumes that nobody makes a call. None if the answer depends on what a sealed commit holds.
  std::optional<bool> will_count;
  std::set<Reason> reasons;
  std::optional<BlockNumber> act_by_block;  // the last block in which calls can mend all the reasons
  std::string text;                         // the cause, and what to do

  bool awaits_sealed_commit = false;  // a sealed commit may mend `no_weights` or `masked` in time
  Activity activity = Activity::active;
  bool must_stay_active = false;  // the seat has a permit, and its subnet enforces the cutoff
  BlockNumber inactive_from_block = 0;
  std::optional<bool> active_at_next_epoch;  // none if no epoch is coming
  bool weights_set_since_epoch = false;
  BlockNumber weights_allowed_from_block = 0;
  BlockNumber immune_until_block = 0;  // the first block without immunity
};

/// The subnet at its next epoch, or in the next block if none is coming.
EpochSetting next_epoch_setting(const SubnetForecast& forecast, const StandingContext& context);

Standing assess(const SeatState& state, const SubnetForecast& forecast, const StandingContext& context);

}  // namespace epochwatch
