#pragma once

#include <functional>
#include <stop_token>
#include <string>
#include <vector>

#include "indexer/history/backfiller.hpp"

namespace epochwatch {

struct PastJob {
  std::vector<std::string> hotkeys;  // as given to --watch
  BlockRange scope;
  bool announce = true;  // log an estimate of the job's requests and time first
  std::function<void(const FillProgress&)> on_progress;
};

/// Stores what each epoch gave the hotkeys, newest first, for blocks whose epochs are stored without these
/// results. Resumes where any earlier call stopped. Returns the reasons why some results are still lacking.
///
/// It waits for a database that is unreachable. Throws NodesUnavailable, ForeignChain, UnsupportedRuntime,
/// DatabaseError and Stopped.
std::vector<std::string> fill_past_results(NodePool& pool, NodeChain& chain, Database& database,
                                           const PastJob& job, const std::stop_token& stop);

}  // namespace epochwatch
