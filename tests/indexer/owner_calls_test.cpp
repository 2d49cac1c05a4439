#include "indexer/chain/owner_calls.hpp"

#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include <gtest/gtest.h>

namespace epochwatch {
namespace {

TEST(OwnerCalls, TheTableAccountsForEveryHyperparameterOfARealRuntime) {
  const auto path = std::filesystem::path(EPOCHWATCH_SHARED_DIR) / "finney/metadata/spec424-v16.scale";
  if (!std::filesystem::exists(path)) GTEST_SKIP() << "skipped: there is no " << path;
  std::ostringstream metadata;
  metadata << std::ifstream(path, std::ios::binary).rdbuf();
  const Runtime runtime(424, as_bytes(metadata.view()), RulesChoice::automatic);

  std::set<std::string_view> listed;
  for (const CallRule& call : list_owner_calls(runtime)) {
    EXPECT_TRUE(runtime.has_call(call.extrinsic)) << call.extrinsic;
    listed.insert(call.extrinsic);
  }
  for (const char* owners : {"SubtensorModule.set_tempo", "SubtensorModule.set_activity_cutoff_factor"})
    EXPECT_TRUE(listed.contains(owners)) << owners;
  for (const char* roots :
       {"AdminUtils.sudo_set_tempo", "AdminUtils.sudo_set_kappa", "AdminUtils.sudo_set_difficulty"})
    EXPECT_TRUE(runtime.has_call(roots) && !listed.contains(roots)) << roots;
}

}  // namespace
}  // namespace epochwatch
