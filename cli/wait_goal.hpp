#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "model/outlook.hpp"

namespace epochwatch {

enum class Moment : std::uint8_t { epoch, freeze, open };

struct WaitGoal {
  Netuid netuid = 0;
  Moment moment = Moment::epoch;
  BlockNumber lead = 0;
};

/// Decides from one outlook after another whether the wait is over. No I/O.
class Waiter {
 public:
  /// With this many epochs in the outlook, a freeze is found even if the next epoch has none before it.
  static constexpr std::size_t kEpochsAhead = 2;

  struct Status {
    bool reached = false;
    std::string text;     // where the moment now lies
    std::string warning;  // what the script's author should know, if anything
    bool moved = false;   // it is not where it was in the outlook before
  };

  explicit Waiter(WaitGoal goal) : goal_(goal) {}

  /// Throws std::runtime_error if the moment can never come.
  Status observe(const Outlook& outlook);

 private:
  [[nodiscard]] std::optional<BlockNumber> find_moment(const Outlook& outlook,
                                                       const SubnetForecast& forecast) const;
  [[nodiscard]] std::optional<BlockNumber> find_passed_moment(const Outlook& outlook,
                                                              const Subnet& subnet) const;
  [[nodiscard]] std::string describe(const Outlook& outlook, std::optional<BlockNumber> moment) const;

  WaitGoal goal_;
  std::optional<Subnet> subnet_before_;
  std::optional<BlockNumber> moment_before_;
};

}  // namespace epochwatch
