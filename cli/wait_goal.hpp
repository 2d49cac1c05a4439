#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "indexer/chain/owner_reader.hpp"
#include "model/outlook.hpp"

namespace epochwatch {

enum class Moment : std::uint8_t { epoch, freeze, open };

struct WaitGoal {
  Netuid netuid = 0;
  Moment moment = Moment::epoch;
  BlockNumber lead = 0;
  std::optional<std::string> call;  // as it was typed
};

/// Decides from one outlook after another whether the wait is over. No I/O.
class Waiter {
 public:
  /// With this many epochs in the outlook, a freeze is found even if the next epoch has none before it.
  static constexpr std::size_t kEpochsAhead = 2;

  struct Status {
    bool reached = false;
    std::string text;     // says when the awaited moment is expected
    std::string warning;  // what the script's author should know, if anything
    bool moved = false;   // the expected block differs from the previous outlook's
  };

  explicit Waiter(WaitGoal goal) : goal_(std::move(goal)) {}

  /// Throws std::runtime_error if the moment can never come. `owner_calls` count only if the goal has a call.
  Status observe(const Outlook& outlook, const OwnerCalls& owner_calls);

 private:
  [[nodiscard]] std::optional<BlockNumber> find_opening(const Outlook& outlook, const Subnet& subnet) const;
  [[nodiscard]] std::optional<BlockNumber> find_moment(const Outlook& outlook,
                                                       const SubnetForecast& forecast) const;
  [[nodiscard]] std::optional<BlockNumber> find_passed_moment(const Outlook& outlook,
                                                              const Subnet& subnet) const;
  [[nodiscard]] std::string describe(const Outlook& outlook, std::optional<BlockNumber> moment) const;

  WaitGoal goal_;
  CallTerms call_;  // as of the latest outlook
  OwnerState owner_;
  std::optional<Subnet> subnet_before_;
  std::optional<BlockNumber> moment_before_;
};

}  // namespace epochwatch
