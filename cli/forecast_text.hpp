#pragma once

#include <span>
#include <string>

#include "exporters/json/forecast_json.hpp"

namespace epochwatch {

/// One row for each epoch of the subnets in `only`, or of all, soonest first. Countdowns run from `now`.
std::string forecast_text(const Outlook& outlook, std::span<const Netuid> only, Timestamp now);

std::string what_if_text(const Outlook& base, const CallOutlook& result, Timestamp now);

std::string cooldowns_text(const Outlook& outlook, Netuid netuid, std::span<const CallAnswer> answers,
                           Timestamp now);

}  // namespace epochwatch
