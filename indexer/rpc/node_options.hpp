#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "indexer/rpc/endpoint.hpp"
#include "indexer/rpc/failure.hpp"

namespace epochwatch {

enum class HeadWatch : std::uint8_t {
  rarely,     // the finalized head, about once a minute
  finalized,  // the finalized head as it moves
  best,       // the best block as it moves
};

struct NodeOptions {
  std::vector<Endpoint> nodes;  // in order of preference
  std::vector<Endpoint> archives;
  std::string ca_file;
  std::optional<double> max_requests_per_second;
  Clock::duration request_timeout = std::chrono::seconds(15);
  /// For how long failed connections are tried again before any node has answered. None: for ever.
  std::optional<Clock::duration> connect_timeout;
  HeadWatch head_watch = HeadWatch::rarely;
};

}  // namespace epochwatch
