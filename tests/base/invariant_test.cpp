#include "base/invariant.hpp"

#include <gtest/gtest.h>

#include "error_of.hpp"
#include "schedules.hpp"

namespace epochwatch {
namespace {

TEST(Invariant, ABrokenOneNamesItsClaimAndItsPlace) {
  const std::string error =
      error_of<BrokenInvariant>([] { std::ignore = make_schedule("stateful", 1, {}).at(7); });
  EXPECT_TRUE(error.starts_with(
      "a bug in epochwatch: it should hold that the schedule has the subnet (schedule.cpp:"))
      << error;
  const std::optional<int> seven = 7;
  EXPECT_EQ(present(seven, "it is there"), 7);
}

}  // namespace
}  // namespace epochwatch
