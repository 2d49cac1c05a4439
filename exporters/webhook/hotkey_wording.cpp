#include "exporters/webhook/hotkey_wording.hpp"

#include <algorithm>

#include <fmt/format.h>

namespace epochwatch {
namespace {

std::string given_name(const Standings& standings, const std::string& hotkey) {
  const auto found = std::ranges::find(standings.hotkeys, hotkey, &WatchedHotkey::hotkey);
  return found == standings.hotkeys.end() ? "" : found->name;
}

}  // namespace

std::string name_hotkey(const Standings& standings, const std::string& hotkey, Mechanism mechanism) {
  const std::string name = given_name(standings, hotkey);
  return (name.empty() ? "hotkey " + hotkey : fmt::format("{} ({})", name, hotkey)) +
         (mechanism == 0 ? "" : fmt::format(" on mechanism {}", mechanism));
}

Announcement about_hotkey(const Standings& standings, std::string type, BlockNumber block,
                          const std::string& hotkey, std::optional<Netuid> netuid) {
  return {.type = std::move(type),
          .netuid = netuid,
          .block = block,
          .details = {{"hotkey", hotkey}, {"hotkey_name", or_null(given_name(standings, hotkey))}}};
}

Announcement announce_swap(const Standings& standings, const SwapRow& swap) {
  Announcement item = about_hotkey(standings, "hotkey_swapped", swap.block, swap.old_hotkey, swap.netuid);
  item.key = fmt::format("{}-{}", swap.block, swap.event_index);
  item.details.update({{"new_hotkey", swap.new_hotkey}, {"exact", swap.exact}});
  item.text = fmt::format(
      "{} {} swapped for {} {} block {}. The new key is watched from now on. Timelocked commits of the old "
      "one fail, so commit again with the new. If you did not do this, your coldkey is compromised.",
      swap.netuid ? "had" : "All subnets had", name_hotkey(standings, swap.old_hotkey), swap.new_hotkey,
      swap.exact ? "at" : "by", swap.block);
  return item;
}

}  // namespace epochwatch
