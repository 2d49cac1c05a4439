#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "devnet/scenario.hpp"

namespace epochwatch::devnet {

/// 0 or false turns a fault off. The tables below describe each setting.
struct FaultSettings {
  std::uint64_t keep = 0;
  std::uint64_t first_hash = 0;
  std::uint64_t latency_ms = 0;
  std::uint64_t rate = 0;
  std::uint64_t retry_after_ms = 1'000;
  std::uint64_t refuse_handshakes = 0;
  std::uint64_t drop_every = 0;
  std::uint64_t announce_every = 0;
  std::uint64_t unknown_block_every = 0;
  std::uint64_t null_id_every = 0;
  std::uint64_t garbage_every = 0;
  std::uint64_t cut_events_at = 0;
  std::uint64_t wrong_parent_at = 0;
  std::uint64_t oversized_reply = 0;
  std::uint64_t deep_reply = 0;
  std::uint64_t budget = 0;
  std::uint64_t budget_refill = 10;
  std::uint64_t max_keys = 0;
  std::uint64_t max_request_bytes = 0;
  std::uint64_t empty_keys = 0;
  std::uint64_t null_values = 0;
  std::uint64_t served_head = 0;
  int error_code = 0;
  int budget_code = -32004;
  bool mute = false;
  bool hang = false;
  bool syncing = false;
  bool refuse_health = false;
  bool no_peers = false;
  std::string rate_form = "-32005:retry_after_ms";
};

/// These tables serve the flags, devnet_set and devnet_stats.
template <typename Value>
struct Fault {
  std::string_view name;
  Value FaultSettings::* setting;
  std::string_view help;
  bool strikes = true;  // false for a setting that only configures another fault
};
inline constexpr std::array<Fault<std::uint64_t>, 22> kNumericFaults{{
    {"keep", &FaultSettings::keep, "Serve the state of the last N finalized blocks only"},
    {"first_hash", &FaultSettings::first_hash, "Lack the hashes between genesis and this block"},
    {"latency_ms", &FaultSettings::latency_ms, "Delay each answer by this much, give or take half"},
    {"rate", &FaultSettings::rate, "Refuse requests beyond N a second"},
    {"retry_after_ms", &FaultSettings::retry_after_ms, "The wait that a refusal names", false},
    {"refuse_handshakes", &FaultSettings::refuse_handshakes, "Answer the next N handshakes with HTTP 429"},
    {"drop_every", &FaultSettings::drop_every, "Cut the connection at every Nth request"},
    {"announce_every", &FaultSettings::announce_every, "Announce only the heights that N divides"},
    {"unknown_block_every", &FaultSettings::unknown_block_every, "Fail every Nth state read with 4001"},
    {"null_id_every", &FaultSettings::null_id_every, "Answer every Nth request with -32700 and no id"},
    {"garbage_every", &FaultSettings::garbage_every, "Answer every Nth request with what is not JSON"},
    {"cut_events_at", &FaultSettings::cut_events_at, "Truncate System.Events in this block"},
    {"wrong_parent_at", &FaultSettings::wrong_parent_at, "Falsify System.ParentHash in this block"},
    {"oversized_reply", &FaultSettings::oversized_reply, "Answer storage reads with N bytes"},
    {"deep_reply", &FaultSettings::deep_reply, "Answer storage reads with N nested arrays"},
    {"budget", &FaultSettings::budget, "Serve this many keys of state that is 256 blocks old"},
    {"budget_refill", &FaultSettings::budget_refill, "The keys that the budget regains a second", false},
    {"max_keys", &FaultSettings::max_keys, "Refuse storage reads of more keys with -32008"},
    {"max_request_bytes", &FaultSettings::max_request_bytes, "Refuse longer requests with -32007 and no id"},
    {"empty_keys", &FaultSettings::empty_keys, "Answer the next N listings of keys with none"},
    {"null_values", &FaultSettings::null_values, "Find nothing in the next N reads of state, blocks aside"},
    {"served_head", &FaultSettings::served_head, "Act as if this lower block were the finalized head"},
}};
inline constexpr std::array<Fault<int>, 2> kCodeFaults{{
    {"error_code", &FaultSettings::error_code, "Fail every state read with this code"},
    {"budget_code", &FaultSettings::budget_code, "The code of a refusal by the budget", false},
}};
inline constexpr std::array<Fault<bool>, 5> kSwitchFaults{{
    {"mute", &FaultSettings::mute, "Announce no heads"},
    {"hang", &FaultSettings::hang, "Answer nothing"},
    {"syncing", &FaultSettings::syncing, "Say in system_health that the node is syncing"},
    {"refuse_health", &FaultSettings::refuse_health, "Lack the method system_health"},
    {"no_peers", &FaultSettings::no_peers, "Say in system_health that the node has no peers"},
}};

template <typename Visitor>
void for_each_fault(Visitor visit) {
  for (const auto& fault : kNumericFaults) visit(fault);
  for (const auto& fault : kCodeFaults) visit(fault);
  for (const auto& fault : kSwitchFaults) visit(fault);
}

/// How a node says "slow down".
struct RateForm {
  enum class Kind : std::uint8_t { error, http_429, close_1008 };

  Kind kind = Kind::error;
  int code = 0;
  std::string wait_key;  // in the error's data; empty if it names no wait

  /// Takes "CODE", "CODE:KEY", "http429" or "close1008". Throws std::invalid_argument.
  static RateForm parse(std::string_view text);
};

/// Decides when each fault strikes, and counts those that have.
class Faults {
 public:
  using Clock = std::chrono::steady_clock;

  explicit Faults(FaultSettings settings) { configure(std::move(settings)); }

  [[nodiscard]] const FaultSettings& settings() const { return settings_; }
  [[nodiscard]] const RateForm& rate_form() const { return rate_form_; }
  [[nodiscard]] const std::map<std::string_view, std::uint64_t>& fired() const { return fired_; }
  [[nodiscard]] std::uint64_t early_requests() const { return early_requests_; }

  void configure(FaultSettings settings);

  /// Returns `condition`, and counts the fault if it holds.
  bool fire_if(std::string_view name, bool condition);
  /// True on every `period`th call for this fault. A period of 0 never fires.
  bool fire_every(std::string_view name, std::uint64_t period);
  /// Fires while the setting `left` is above 0, and counts that setting down.
  bool fire_next(std::string_view name, std::uint64_t FaultSettings::* left);
  bool refuse_handshake();
  /// An open WebSocket cannot carry an HTTP status, so the next handshake gets it.
  void owe_http_refusal() { owes_http_refusal_ = true; }
  bool over_rate();
  /// True if the budget for old state has fewer than `keys` left. Otherwise spends them.
  bool over_budget(std::size_t keys);
  std::uint64_t roll_latency_ms();

  /// Notes that the client was told to wait, unless such a wait is running.
  void start_wait(std::uint64_t wait_ms);
  /// Notes a request or a handshake, which is early if it comes during a wait.
  void note_arrival();

 private:
  FaultSettings settings_;
  RateForm rate_form_;
  std::map<std::string_view, std::uint64_t> fired_;
  std::map<std::string_view, std::uint64_t> chances_;
  Dice dice_{1};
  bool owes_http_refusal_ = false;
  double tokens_ = 0;
  Clock::time_point refilled_at_;
  double spent_keys_ = 0;
  Clock::time_point spent_at_;
  Clock::time_point wait_from_;
  Clock::time_point wait_until_;
  std::uint64_t early_requests_ = 0;
};

}  // namespace epochwatch::devnet
