#include "cli/checks.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "cli/terminal.hpp"
#include "tasks/clock.hpp"

namespace epochwatch {

const Subnet& require_subnet(const Schedule& schedule, Netuid netuid) {
  if (netuid == 0) throw std::runtime_error("netuid 0 is the root network, which never runs an epoch");
  if (const Subnet* subnet = schedule.find(netuid)) return *subnet;
  throw std::runtime_error(fmt::format("subnet {} does not exist at block {}", netuid, schedule.block));
}

void require_finalized(BlockNumber block, BlockNumber finalized) {
  if (block <= finalized) return;
  throw std::runtime_error(
      fmt::format("block {} is not finalized yet: the finalized head is {}", block, finalized));
}

Timestamp choose_now(std::optional<BlockNumber> at, const Outlook& outlook) {
  const auto now = current_time();
  const bool is_live = !at && now > outlook.time && now - outlook.time < std::chrono::hours(1);
  return is_live ? now : outlook.time;
}

bool warn_of_head_age(const Outlook& head) {
  constexpr int kBlocksOfSlack = 25;
  const Milliseconds slack =
      std::max<Milliseconds>(kBlocksOfSlack * head.block_time, std::chrono::minutes(1));
  const Milliseconds age = current_time() - head.time;
  if (age > slack) {
    spdlog::warn(
        "the node's head, block {}, is {} old: the node is behind, the chain has halted, or the clock is "
        "wrong",
        head.block(), format_duration(age));
  } else if (-age > slack) {
    spdlog::warn("the node's head, block {}, is {} ahead of the clock: check the clock", head.block(),
                 format_duration(-age));
  }
  return std::chrono::abs(age) > slack;
}

}  // namespace epochwatch
