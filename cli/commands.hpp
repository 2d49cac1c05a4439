#pragma once

// cli/ turns the command line into a command, and wires the other layers together to run it. Start with the
// commands below: flags.cpp fills in their structs, main.cpp calls execute() and maps exceptions to exit
// statuses, and each NAME_command.cpp implements one execute().

#include <chrono>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <variant>
#include <vector>

#include "cli/history_bound.hpp"
#include "cli/values.hpp"
#include "cli/wait_goal.hpp"
#include "exporters/webhook/webhook.hpp"
#include "indexer/replay/tracker.hpp"
#include "indexer/rpc/node_options.hpp"
#include "model/seat_status.hpp"
#include "predictor/what_if.hpp"

namespace epochwatch {

enum ExitStatus : std::uint8_t {
  kSuccess = 0,
  kFailure = 1,
  kWrongUsage = 2,
  kNoNode = 3,
  kTimedOut = 4,
  kTroubleFound = 5
};

class TimedOut : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Ends `check` with its own status, after the report has said what the trouble is.
class TroubleFound : public std::exception {};

/// A usage error that shows only once the chain has been read, such as an unknown --call.
class WrongUsage : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct CommonFlags {
  NodeOptions nodes;
  RulesChoice rules = RulesChoice::automatic;
  std::string connection_string;
};

struct RunCommand {
  ListenAddress listen;
  std::optional<HistoryBound> from;
  bool infer = false;
  WatchList watch;
  std::optional<Webhook> webhook;
  std::vector<Netuid> notify_netuids;
};

struct BackfillCommand {
  HistoryBound from;
  std::optional<HistoryBound> to;
  bool infer = false;
  WatchList watch;
};

struct ForecastCommand {
  std::vector<Netuid> netuids;
  std::optional<BlockNumber> at;
  std::size_t epochs = 1;
  bool json = false;
  std::optional<OwnerCall> call;
};

struct CheckCommand {
  WatchList watch;
  std::vector<Netuid> netuids;
  std::optional<BlockNumber> at;
  bool json = false;
};

struct CooldownsCommand {
  Netuid netuid = 0;
  std::optional<BlockNumber> at;
  bool json = false;
};

struct WaitCommand {
  WaitGoal goal;
  std::optional<std::chrono::milliseconds> timeout;
};

using Command =
    std::variant<CheckCommand, RunCommand, BackfillCommand, ForecastCommand, CooldownsCommand, WaitCommand>;

// Each command returns on success and throws on failure. It throws Stopped once `stop` is requested.
void execute(const CheckCommand& command, const CommonFlags& flags, const std::stop_source& stop);
void execute(const RunCommand& command, const CommonFlags& flags, const std::stop_source& stop);
void execute(const BackfillCommand& command, const CommonFlags& flags, const std::stop_source& stop);
void execute(const ForecastCommand& command, const CommonFlags& flags, const std::stop_source& stop);
void execute(const CooldownsCommand& command, const CommonFlags& flags, const std::stop_source& stop);
void execute(const WaitCommand& command, const CommonFlags& flags, const std::stop_source& stop);

// What these commands print. `tracker` is at the block that the command asks about.
std::string make_report(const ForecastCommand& command, const Tracker& tracker);
std::string make_report(const CooldownsCommand& command, const Tracker& tracker);

}  // namespace epochwatch
