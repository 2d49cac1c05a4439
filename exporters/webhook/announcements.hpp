#pragma once

// Turns stored rows into messages. No I/O. docs/webhooks.md lists them.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "exporters/json/json.hpp"
#include "model/recent_rows.hpp"
#include "model/snapshot.hpp"

namespace epochwatch {

/// A subnet whose safety-net epoch the cap has put off for this many blocks counts as having missed it.
inline constexpr BlockNumber kStarvedAfterBlocks = 50;

/// It follows from the chain alone, so every process gives it the same id, and a restart repeats none.
struct Announcement {
  std::string type;
  std::optional<Netuid> netuid;
  BlockNumber block = 0;
  std::string key;   // tells it from others of its type and subnet
  std::string text;  // follows the subnet's name, if it has a netuid
  JsonOut details = JsonOut::object();
  bool tells_next_epoch = false;

  [[nodiscard]] std::string id() const { return type + '-' + std::to_string(netuid.value_or(0)) + '-' + key; }
};

std::vector<Announcement> announce_schedule(const RecentRows& rows, const Outlook& outlook);
std::vector<Announcement> announce_hotkeys(const RecentRows& rows, const Stored& stored);

/// The message's plain JSON form.
std::string to_message(const Announcement& item, Timestamp time, const Outlook& outlook);

}  // namespace epochwatch
