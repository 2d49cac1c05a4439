#pragma once

// What is done about each kind of failure. The caller supplies the time.

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "indexer/rpc/failure.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {

enum class GiveUp : std::uint8_t {
  never,
  as_no_node,    // once patience has run out
  as_unserved,   // likewise. The nodes answer, but with errors that prove nothing about the block
  as_bad_block,  // once each node has had its tries
};

struct RetryRule {
  FailureKind kind;
  std::string_view label;  // in the metrics
  GiveUp give_up;
  std::uint32_t tries_of_one_node = 1;  // before the next node is preferred
  bool benches = false;                 // later calls avoid the failing node too
  bool backs_off = true;                // pause once all nodes have failed. If not, the pacer waits
  bool splits = false;                  // retry a call of several items in smaller requests
};

std::span<const RetryRule> retry_rules();
const RetryRule& retry_rule(FailureKind kind);

/// Applies the rules to the failures that have come since the last result.
class Retries {
 public:
  struct Step {
    bool next_node = false;
    bool bench = false;
    Clock::duration pause{};
    GiveUp give_up = GiveUp::never;
  };

  Retries(std::size_t nodes, Clock::duration patience) : nodes_(nodes), patience_(patience) {}

  Step after_failure(FailureKind kind, Clock::time_point now);
  void after_result() { *this = {nodes_, patience_}; }

  [[nodiscard]] std::size_t nodes_tried() const { return nodes_tried_; }

 private:
  std::size_t nodes_;
  Clock::duration patience_;
  std::array<std::uint32_t, static_cast<std::size_t>(FailureKind::untrusted) + 1> failures_{};
  std::size_t nodes_tried_ = 0;
  std::optional<Clock::time_point> failing_since_;
  Backoff backoff_{Milliseconds(50), std::chrono::seconds(2)};
};

}  // namespace epochwatch
