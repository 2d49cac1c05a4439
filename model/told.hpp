#pragma once

// What a webhook was last told about each condition. The next messages are the difference from what holds
// now.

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
  BlockNumber block = 0;  // from which it was known to hold

  bool operator==(const ToldState&) const = default;
};

/// The subject whose block is the first at which a hotkey, or the subnets, were judged. Nothing earlier is
/// news.
inline constexpr const char* kFirstJudged = "first_judged";

/// A condition that is absent has been well, as far as the webhook knows.
using Told = std::map<Condition, ToldState>;

}  // namespace epochwatch
