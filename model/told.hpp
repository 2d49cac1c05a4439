#pragma once

// What a webhook was last told about each condition. New messages come from comparing that with the present.

#include <map>
#include <string>

#include "predictor/validator.hpp"

namespace epochwatch {

struct Condition {
  std::string hotkey;  // empty for a condition of a subnet or the chain
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  std::string subject;

  auto operator<=>(const Condition&) const = default;
};

struct ToldState {
  std::string state;
  BlockNumber block = 0;  // the block from which the state was known to hold

  bool operator==(const ToldState&) const = default;
};

/// The subject that records the first block at which a hotkey, or the subnets, were checked for messages.
/// Nothing that happened earlier is announced.
inline constexpr const char* kFirstJudged = "first_judged";

/// A condition with no entry is fine, as far as the webhook has been told.
using Told = std::map<Condition, ToldState>;

}  // namespace epochwatch
