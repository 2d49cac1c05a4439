#pragma once

#include <optional>
#include <span>
#include <string>

#include "model/outlook.hpp"
#include "predictor/what_if.hpp"

namespace epochwatch {

/// The forecasts of the subnets in `only`, or of all if it is empty. docs/api.md describes the document.
std::string forecast_json(const Outlook& outlook, std::span<const Netuid> only);

/// An owner's call in the block after `base`, and the outlooks after that block.
struct CallOutlook {
  OwnerCall call;
  std::string extrinsic;
  std::optional<Refusal> refusal;
  std::optional<BlockNumber> accepted_from_block;
  Outlook without_call;
  Outlook with_call;
  std::uint64_t cutoff_factor_milli = 0;  // 0 if it is not known

  /// Of the call's subnet, in one of the two outlooks.
  [[nodiscard]] std::optional<BlockNumber> activity_cutoff(const Outlook& outlook) const;
};

std::string what_if_json(const Outlook& base, const CallOutlook& result);

struct CallAnswer {
  CallTerms terms;
  Admission admission;
};

/// docs/commands.md describes the document.
std::string cooldowns_json(const Outlook& outlook, Netuid netuid, std::span<const CallAnswer> answers);

}  // namespace epochwatch
