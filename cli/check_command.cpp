#include <algorithm>

#include "base/containers.hpp"
#include "cli/check_text.hpp"
#include "cli/one_shot.hpp"
#include "cli/progress.hpp"
#include "cli/terminal.hpp"
#include "exporters/json/forecast_json.hpp"
#include "exporters/json/status_json.hpp"

namespace epochwatch {
namespace {

/// Covers an epoch in the very next block, and the two epochs that bound a commit's reveal window.
constexpr std::size_t kEpochsForStandings = 3;

Outlook read_standings(const CheckCommand& command, const CommonFlags& flags, const std::stop_token& stop) {
  constexpr std::uint64_t kUsualRequests = 15;
  OneShot nodes(flags, stop);
  const std::jthread progress = show_requests(nodes.pool(), kUsualRequests);
  return nodes.read(command.at, to_hotkeys(command.watch.hotkeys), Tracker::Purpose::standings)
      .outlook(kEpochsForStandings);
}

std::vector<WatchedHotkey> assess_hotkeys(const CheckCommand& command, const Outlook& outlook) {
  std::vector<WatchedHotkey> hotkeys = transformed(command.watch.hotkeys, [&](const std::string& hotkey) {
    return WatchedHotkey{hotkey, value_or_empty(command.watch.names, hotkey)};
  });
  std::vector<SeatStatus> seats = assess_seats(outlook);
  std::erase_if(seats,
                [&](const SeatStatus& status) { return !is_selected(command.netuids, status.seat.netuid); });
  forecast_reveals(seats, outlook);
  group_seats_by_hotkey(std::move(seats), hotkeys);
  return hotkeys;
}

}  // namespace

void execute(const CheckCommand& command, const CommonFlags& flags, const std::stop_source& stop) {
  const auto outlook = std::make_shared<const Outlook>(read_standings(command, flags, stop.get_token()));
  for (const Netuid netuid : command.netuids) require_subnet(outlook->schedule, netuid);
  if (!command.at) warn_of_head_age(*outlook);

  const std::vector<WatchedHotkey> hotkeys = assess_hotkeys(command, *outlook);
  print_result(command.json
                   ? validators_json({outlook, hotkeys}) + '\n'
                   : check_text(*outlook, hotkeys, choose_now(command.at, *outlook), stdout_takes_colour()));
  if (std::ranges::any_of(hotkeys, is_in_trouble)) throw TroubleFound();
}

}  // namespace epochwatch
