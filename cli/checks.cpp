#include "cli/checks.hpp"

#include <stdexcept>

#include <fmt/core.h>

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

}  // namespace epochwatch
