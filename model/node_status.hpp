#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "predictor/schedule.hpp"

namespace epochwatch {

struct NodeStatus {
  std::string label;
  bool up = false;
  bool active = false;
  bool behind = false;
  bool syncing = false;
  std::optional<BlockNumber> head;
  std::uint64_t connections = 0;
  std::uint64_t requests = 0;
  std::uint64_t replies = 0;
  double reply_seconds = 0;
  std::map<std::string_view, std::uint64_t> failures;
  double request_limit_per_second = 0;
};

}  // namespace epochwatch
