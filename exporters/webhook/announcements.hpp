#pragma once

// Decides which messages a webhook gets, with no I/O. docs/webhooks.md lists them.
//
// An occurrence, such as a tempo change, comes from stored rows. A condition, such as being inactive, comes
// from the difference between what the webhook was last told and what holds now, so no outage can lose,
// repeat or invent a message about it. Each function that takes `told` brings it up to date with the messages
// that it returns. A non-empty `only` limits a function to those subnets, so a subnet that is added later
// starts from its present trouble.

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "exporters/json/json.hpp"
#include "model/recent_rows.hpp"
#include "model/snapshot.hpp"
#include "model/told.hpp"

namespace epochwatch {

/// A subnet whose safety-net epoch the cap has put off for this many blocks counts as having missed it.
inline constexpr BlockNumber kStarvedAfterBlocks = 50;

struct Announcement {
  std::string type;
  std::optional<Netuid> netuid;
  BlockNumber block = 0;
  std::string key;   // unique among the messages of this type and subnet
  std::string text;  // follows the subnet's name, if it has a netuid
  JsonOut details = JsonOut::object();
  bool tells_next_epoch = false;
  std::vector<std::string> other_keys;  // under which this news of `block` may have been queued before

  [[nodiscard]] std::string id() const { return id_with(key); }
  [[nodiscard]] std::string id_with(const std::string& any_key) const {
    return type + '-' + std::to_string(netuid.value_or(0)) + '-' + any_key;
  }
};

using Announcements = std::vector<Announcement>;

/// Tempo changes and triggers.
Announcements announce_calls(const RecentRows& rows);

/// Subnets whose epochs have stopped or resumed. The rows give each change its block. With `compare_present`,
/// a change that the rows do not show is taken from the outlook.
Announcements announce_epoch_trouble(Told& told, const RecentRows& rows, const Outlook& outlook,
                                     bool compare_present, std::span<const Netuid> only = {});

/// Failed commits, swaps and new settings of the watched hotkeys' subnets. A row always yields the same id.
Announcements announce_hotkey_occurrences(const Told& told, const RecentRows& rows,
                                          const Standings& standings);

/// The block after which announce_seats() needs the rows of the hotkeys' changes.
BlockNumber oldest_judged_block(const Told& told, const Standings& standings);

/// The conditions of the watched hotkeys and of drand. `changes` serve only to name swaps and date messages.
Announcements announce_seats(Told& told, const Standings& standings, const HotkeyRows& changes,
                             std::span<const Netuid> only = {});

/// By id, the blocks of those of the given messages that are in the outbox.
using FindQueued = std::function<std::map<std::string, BlockNumber>(const std::vector<std::string>&)>;

/// The items that the outbox does not have under any of their keys, each once, in block order.
Announcements drop_repeats(Announcements items, const FindQueued& find_queued);

/// The message's plain JSON form.
std::string to_message(const Announcement& item, Timestamp time, const Outlook& outlook);

}  // namespace epochwatch
