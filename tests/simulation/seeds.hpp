#pragma once

// EPOCHWATCH_TEST_SEEDS is a count, such as 10000, or a range, such as 7-7.

#include <cstdlib>
#include <functional>

#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include "simulation/world.hpp"

namespace epochwatch::simulation {

inline BlockRange chosen_seeds() {
  const char* setting = std::getenv("EPOCHWATCH_TEST_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  const std::string text = setting != nullptr ? setting : "300";
  const std::size_t dash = text.find('-');
  return {dash == std::string::npos ? 1 : std::stoull(text), std::stoull(text.substr(dash + 1))};
}

/// Stops after a few seeds have failed.
inline void for_each_seed(const std::function<void(devnet::Dice&)>& simulate) {
  constexpr int kMaxFailures = 6;
  spdlog::set_level(spdlog::level::err);
  const auto* result = testing::UnitTest::GetInstance()->current_test_info()->result();
  for (std::uint64_t seed = chosen_seeds().first;
       seed <= chosen_seeds().last && result->total_part_count() < kMaxFailures; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    devnet::Dice dice(seed);
    EXPECT_NO_THROW(simulate(dice));
  }
}

/// Whether there are enough seeds to expect that every path is reached.
inline bool has_many_seeds() {
  return chosen_seeds().size() >= 300;
}

}  // namespace epochwatch::simulation
