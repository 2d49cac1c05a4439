#include "model/outlook.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "base/containers.hpp"
#include "predictor/step.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {

std::string format_alpha(Rao amount) {
  return fmt::format("{:.2f} alpha", static_cast<double>(amount) / 1e9);
}

void Outlook::look_ahead(std::size_t epochs) {
  forecasts = forecast(schedule, epochs);
  Schedule next = schedule;
  step(next);
  frozen.clear();
  for (const Subnet& subnet : next.subnets) {
    if (next.block <= safe_mode_until_block || epochwatch::is_frozen(next, subnet))
      frozen.push_back(subnet.netuid);
  }
}

Timestamp Outlook::estimate_time(BlockNumber block) const {
  return time + (block_time * static_cast<std::int64_t>(block - schedule.block));
}

bool Outlook::is_frozen(Netuid netuid) const {
  return std::ranges::binary_search(frozen, netuid);
}

std::optional<Rao> Outlook::held_back(Netuid netuid) const {
  const auto found = held_back_rao.find(netuid);
  return found == held_back_rao.end() ? std::nullopt : std::optional{found->second};
}

bool Outlook::has_searched(std::span<const std::string> addresses) const {
  return contains_all(hotkeys, addresses);
}

std::string Outlook::name(Netuid netuid) const {
  return value_or_empty(names, netuid);
}

std::string Outlook::hotkey_hint(const std::string& hotkey) const {
  return value_or_empty(hotkey_hints, hotkey);
}

}  // namespace epochwatch
