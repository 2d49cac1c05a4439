#pragma once

// exporters/json/ writes the JSON documents that the HTTP API and --json share. Start with forecast_json()
// below. status_json.hpp has the monitor's status and the watched hotkeys. Released keys must keep working,
// and tests compare them with the manual.

#include <optional>
#include <span>
#include <string>

#include "model/outlook.hpp"
#include "predictor/what_if.hpp"

namespace epochwatch {

/// The forecasts of the subnets in `only`, or of all if it is empty. docs/api.md describes the document.
std::string forecast_json(const Outlook& outlook, std::span<const Netuid> only);

/// A what-if: an owner's call in the next block, and the outlooks after that block with and without the call.
struct CallOutlook {
  OwnerCall call;
  std::string extrinsic;
  std::optional<Refusal> refusal;
  std::optional<BlockNumber> accepted_from_block;
  Outlook without_call;
  Outlook with_call;
  std::uint64_t cutoff_factor_milli = 0;  // 0 if it is not known

  /// The activity cutoff of the call's subnet, in blocks. `outlook` is `with_call` or `without_call`.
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
