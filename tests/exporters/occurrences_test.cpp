#include <gmock/gmock.h>

#include "exporters/webhook/announcements.hpp"

namespace epochwatch {
namespace {

/// One seat's commits of one epoch, and an outbox that keeps what was posted about them.
class MissedReveals : public testing::Test {
 protected:
  /// Each pair is a commit's block and the block in which it failed. Returns the ids of the new messages.
  std::vector<std::string> post(const std::vector<std::pair<BlockNumber, BlockNumber>>& misses) {
    RecentRows rows;
    for (const auto& [made, failed] : misses)
      rows.commit_troubles.push_back(
          {.block = failed, .hotkey = "key", .netuid = 1, .reason = "rejected", .commit_block = made});
    const Told told{{{.hotkey = "key", .subject = kFirstJudged}, {}}};
    std::vector<std::string> ids;
    for (const Announcement& item :
         drop_repeats(announce_hotkey_occurrences(told, rows, {}), [&](const auto&) { return outbox_; }))
      outbox_[ids.emplace_back(item.id())] = item.block;
    return ids;
  }

 private:
  std::map<std::string, BlockNumber> outbox_;
};

TEST_F(MissedReveals, OfOneBlockMakeOneMessageWhicheverIsKnownFirst) {
  EXPECT_THAT(post({{14, 53}, {16, 53}}), testing::ElementsAre("reveal_missed-1-14-0-key"));
  EXPECT_THAT(post({{12, 53}, {14, 53}, {16, 53}}), testing::IsEmpty());
}

TEST_F(MissedReveals, OfALaterBlockAreNewsEvenIfTwoCommitsShareABlock) {
  EXPECT_THAT(post({{14, 53}}), testing::ElementsAre("reveal_missed-1-14-0-key"));
  EXPECT_THAT(post({{12, 100}, {14, 53}, {14, 100}}), testing::ElementsAre("reveal_missed-1-12-0-key"));
}

}  // namespace
}  // namespace epochwatch
