#include "predictor/commit_fate.hpp"

#include <gtest/gtest.h>

namespace epochwatch {
namespace {

/// Commits of epoch 5, which the chain tries in blocks 100 to 199.
class Fates : public testing::Test {
 protected:
  void commit(BlockNumber block, std::optional<BlockNumber> unlocked_block, bool on_null_subnet = false) {
    facts.commits.push_back({{block, 1}, block, unlocked_block, on_null_subnet});
  }

  [[nodiscard]] std::string fates() const {
    std::string text;
    for (const CommitFate& fate : decide_fates(facts)) {
      text += (text.empty() ? "" : ", ") + std::string(to_string(fate.status));
      if (fate.settled_block) text += ' ' + std::to_string(*fate.settled_block);
      if (fate.reason) text += ' ' + std::string(to_string(*fate.reason));
    }
    return text;
  }

  CommitFacts facts{.epoch = 5, .epoch_starts = {{1, 4}, {100, 5}, {200, 6}}, .newest_block = 250};
};

TEST_F(Fates, ARejectionIsKnownInTheBlockThatTriesIt) {
  commit(20, 103);
  facts.epoch_starts.pop_back();
  facts.newest_block = 102;
  EXPECT_EQ(fates(), "pending");
  facts.newest_block = 103;
  EXPECT_EQ(fates(), "missed 103 rejected");
  facts.version_key_changes = {19, 103};
  EXPECT_EQ(fates(), "missed 103 rejected");
  facts.version_key_changes = {60};
  EXPECT_EQ(fates(), "missed 103 version_key");
}

TEST_F(Fates, ARoundThatComesEarlyWaitsForTheEpochAndALateOneExpires) {
  commit(20, 50);
  commit(30, 200);
  commit(40, std::nullopt);
  EXPECT_EQ(fates(), "missed 100 rejected, missed 200 expired, missed 200 expired");
  facts.epoch_starts.back().drand_stalled = true;
  EXPECT_EQ(fates(), "missed 100 rejected, missed 200 drand_stalled, missed 200 drand_stalled");
}

TEST_F(Fates, ARevealGoesToACommitWhoseRoundIsOnChain) {
  commit(20, 300);
  commit(30, 103);
  facts.reveals = {{103, 0}};
  EXPECT_EQ(fates(), "missed 200 expired, revealed 103");
}

TEST_F(Fates, ThoseTriedTogetherPairInOrder) {
  for (const BlockNumber block : {20, 30}) commit(block, 103);
  facts.reveals = {{103, 0}};
  EXPECT_EQ(fates(), "revealed 103, missed 103 rejected");
}

TEST_F(Fates, OfThoseTriedTogetherOneWithAnOldVersionKeyFails) {
  for (const BlockNumber block : {20, 30, 40}) commit(block, 103);
  facts.version_key_changes = {25};
  facts.reveals = {{103, 0}, {103, 2}};
  EXPECT_EQ(fates(), "missed 103 version_key, revealed 103, revealed 103");
}

TEST_F(Fates, WithoutRoundsRevealsPairInOrder) {
  commit(20, std::nullopt);
  commit(30, std::nullopt);
  facts.reveals = {{150, 0}};
  EXPECT_EQ(fates(), "revealed 150, missed 200 expired");
}

TEST_F(Fates, ARevealThatNothingExplainsStillCounts) {
  commit(20, 103);
  facts.reveals = {{104, 0}};
  EXPECT_EQ(fates(), "revealed 104");
}

TEST_F(Fates, OnANullSubnetALaterCommitReplacesAnEarlierOne) {
  commit(20, 103, true);
  commit(30, 103, true);
  facts.reveals = {{103, 0}};
  EXPECT_EQ(fates(), "superseded 30, revealed 103");
}

TEST_F(Fates, ADeferralPutsOffBothTheAttemptAndTheExpiry) {
  commit(20, 200);
  facts.epoch_starts = {{1, 4}, {100, 5}, {.block = 200, .commit_epoch = 5, .paused = true}, {202, 6}};
  EXPECT_EQ(fates(), "missed 202 expired");
  facts.epoch_starts[2].commit_epoch = 6;  // the reveal period was lowered
  EXPECT_EQ(fates(), "missed 202 expired");
}

TEST_F(Fates, ACommitThatIsSeenInItsQueueIsNotMissed) {
  commit(20, 103);
  facts.commits[0].seen_queued_block = 250;
  EXPECT_EQ(fates(), "pending");
  facts.commits[0].seen_queued_block = 110;
  EXPECT_EQ(fates(), "missed 111 rejected");
  facts.reveals = {{111, 0}};
  EXPECT_EQ(fates(), "revealed 111");
}

TEST_F(Fates, ASaltedRevealDropsEarlierCommitsUnlessItIsInABatch) {
  facts.commits = {{.place = {20}, .hash = "a"}, {.place = {30}, .hash = "b"}, {.place = {40}, .hash = "c"}};
  facts.salted_reveals = {{{120}, "b", true}};
  EXPECT_EQ(fates(), "superseded 120, revealed 120, missed 200 expired");
  facts.salted_reveals = {{{120}, "b", false}, {{120}, "c", false}};
  EXPECT_EQ(fates(), "missed 200 expired, revealed 120, revealed 120");
  facts.salted_reveals = {{{210}, "b", true}};  // the reveal period was raised
  EXPECT_EQ(fates(), "missed 200 expired, revealed 210, missed 200 expired");
}

TEST_F(Fates, ASaltedCommitSharesTheFortunesOfTheKeyThatASwapGaveItTo) {
  facts.hotkey = "first";
  facts.commits = {{.place = {20}, .hash = "a"}};
  facts.handovers = {{{30}, "first", "second"}, {{40}, "second", "third"}};
  facts.departures = {{50, "first"}, {50, "second"}};
  EXPECT_EQ(fates(), "missed 200 expired");
  EXPECT_EQ(decide_fates(facts).front().holder, "third");
  facts.salted_reveals = {{{120}, "b", true, "first", 45}, {{121}, "c", true, "third", 10}};
  EXPECT_EQ(fates(), "missed 200 expired");
  facts.salted_reveals.push_back({{122}, "d", true, "third", 45});
  EXPECT_EQ(fates(), "superseded 122");
  facts.departures.push_back({60, "third"});
  EXPECT_EQ(fates(), "void 60");
}

TEST_F(Fates, LeavingVoidsOnlyWhatIsStillWaiting) {
  commit(20, 103);
  commit(30, 150);
  facts.departures = {{10}, {103}};
  EXPECT_EQ(fates(), "missed 103 rejected, void 103");
}

TEST_F(Fates, AVoidCommitIsRevealedIfItsHotkeyIsBackInTime) {
  commit(20, 103);
  commit(60, 150);
  facts.departures = {{30}};
  facts.reveals = {{103, 0}};
  EXPECT_EQ(fates(), "revealed 103, missed 150 rejected");
}

TEST_F(Fates, OnlyAGapBeforeItsEndHidesIt) {
  commit(20, 103);
  facts.epoch_starts.insert(facts.epoch_starts.begin() + 2, {160, 5});
  facts.blind_spots = {{104, 160}};
  EXPECT_EQ(fates(), "missed 103 rejected");
  facts.blind_spots = {{103, 160}};
  EXPECT_EQ(fates(), "unobserved 103");
  facts.reveals = {{170, 0}};
  EXPECT_EQ(fates(), "revealed 170");
}

TEST_F(Fates, ASeatThatVanishesInAGapLeavesNothingPending) {
  commit(20, std::nullopt);
  facts.epoch_starts = {{1, 4}};
  facts.blind_spots = {{40, 60}};
  EXPECT_EQ(fates(), "unobserved 60");
  facts.epoch_starts.push_back({60, 4});
  EXPECT_EQ(fates(), "pending");
}

}  // namespace
}  // namespace epochwatch
