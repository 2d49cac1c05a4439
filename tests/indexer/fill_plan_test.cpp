#include "indexer/history/fill_plan.hpp"

#include <gtest/gtest.h>

namespace epochwatch {
namespace {

using Ranges = std::vector<BlockRange>;

/// The chunks in the order in which they are stored, if the plan is made anew after each.
Ranges fill_in(FillOrder order, Ranges wanted, BlockNumber head, BlockNumber infer_through = 0) {
  FillPlan plan(order);
  Ranges taken;
  while (!wanted.empty()) {
    taken.push_back(plan.list_chunks(wanted, infer_through, head).front().blocks);
    wanted = subtract_all(wanted, {taken.back()});
  }
  return taken;
}

TEST(FillPlan, ALongGapIsTakenFromItsNewestEnd) {
  EXPECT_EQ(fill_in(FillOrder::newest_first, {{743, 999}}, 1'000),
            (Ranges{{872, 999}, {745, 871}, {743, 744}}));
  EXPECT_EQ(fill_in(FillOrder::newest_first, {{1, 4'999}}, 5'000),
            (Ranges{{4'872, 4'999}, {4'745, 4'871}, {4'096, 4'744}, {2'048, 4'095}, {1, 2'047}}));
  EXPECT_EQ(fill_in(FillOrder::newest_first, {{1, 39'999}}, 40'000, 39'744),
            (Ranges{{39'872, 39'999}, {39'745, 39'871}, {32'768, 39'744}, {1, 32'767}}));
}

TEST(FillPlan, AShortGapIsStoredInOrder) {
  EXPECT_EQ(fill_in(FillOrder::newest_first, {{744, 999}}, 1'000), (Ranges{{744, 999}}));
  EXPECT_EQ(fill_in(FillOrder::newest_first, {{10, 20}, {2'000, 2'099}}, 2'100),
            (Ranges{{2'000, 2'047}, {2'048, 2'099}, {10, 20}}));
}

TEST(FillPlan, ABackfillGoesFromOldToNew) {
  EXPECT_EQ(fill_in(FillOrder::oldest_first, {{10, 20}, {1'000, 3'000}}, 3'000),
            (Ranges{{10, 20}, {1'000, 2'047}, {2'048, 3'000}}));
}

TEST(FillPlan, ABatchSpreadsTheCostOfItsStateUnlessItIsAboutToBePruned) {
  EXPECT_EQ(fewest_batch_blocks(1'000, 16, 0, 9'000), 64U);
  EXPECT_EQ(fewest_batch_blocks(1'000, 128 + 100, 0, 9'000), 456U);
  EXPECT_EQ(fewest_batch_blocks(8'746, 128 + 100, 0, 9'000), 16U);
  EXPECT_EQ(fewest_batch_blocks(8'794, 128 + 100, 0, 9'000), 200U);
  EXPECT_EQ(fewest_batch_blocks(1'010, 128 + 100, 1'000, 9'000), 40U);
}

}  // namespace
}  // namespace epochwatch
