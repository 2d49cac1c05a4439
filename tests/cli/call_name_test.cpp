#include "cli/call_name.hpp"

#include <gtest/gtest.h>

#include "cli/commands.hpp"

namespace epochwatch {
namespace {

/// The call that a name means, or the complaint about it.
std::string resolve_call(std::string_view typed) {
  const std::vector<CallTerms> calls{
      {"AdminUtils.sudo_set_activity_cutoff_factor", "ActivityCutoffFactorMilli"},
      {"AdminUtils.sudo_set_activity_cutoff", "ActivityCutoff"},
      {"AdminUtils.sudo_set_owner_cut_enabled", ""},
      {"AdminUtils.sudo_set_rho", "Rho"},
      {"AdminUtils.sudo_set_toggle_transfer", "TransferEnabled"},
      {"SubtensorModule.trigger_epoch", "TriggerEpoch"}};
  try {
    return find_call(calls, typed).extrinsic;
  } catch (const WrongUsage& error) {
    return error.what();
  }
}

TEST(CallName, IsTakenAsPeopleTypeIt) {
  for (const char* typed : {"AdminUtils.sudo_set_rho", "adminUtils.sudoSetRho", "AdminUtils::sudo_set_rho",
                            "SUDO_SET_RHO", "set-rho", "rho"})
    EXPECT_EQ(resolve_call(typed), "AdminUtils.sudo_set_rho") << typed;
  EXPECT_EQ(resolve_call("activity cutoff"), "AdminUtils.sudo_set_activity_cutoff");
  EXPECT_EQ(resolve_call("transfer_enabled"), "AdminUtils.sudo_set_toggle_transfer");
}

TEST(CallName, AnUnknownOneGetsTheNearest) {
  EXPECT_NE(resolve_call("sudo_set_roh").find("nearest are sudo_set_rho,"), std::string::npos);
  EXPECT_NE(resolve_call("trig").find("nearest are trigger_epoch,"), std::string::npos);
  EXPECT_NE(resolve_call("sudo_set_").find("no such call"), std::string::npos);
}

}  // namespace
}  // namespace epochwatch
