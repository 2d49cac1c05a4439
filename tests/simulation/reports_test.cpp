// What `forecast`, its what-ifs and `cooldowns` print, held against what the chain goes on to do.

#include <gmock/gmock.h>

#include "base/containers.hpp"
#include "cli/commands.hpp"
#include "exporters/json/json.hpp"
#include "simulation/scripted_chain.hpp"

namespace epochwatch::simulation {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

class Report : public testing::Test {
 protected:
  using enum devnet::CallKind;
  using Slots = std::vector<std::tuple<BlockNumber, std::string, BlockNumber>>;  // with cause and due block

  [[nodiscard]] std::string text(const auto& command) const {
    ScriptedChain chain(options);
    return make_report(command, chain.after(command.at.value()));
  }

  [[nodiscard]] JsonOut json(auto command) const {
    command.json = true;
    return JsonOut::parse(text(command));
  }

  static Slots promised_slots(const JsonOut& subnet) {
    Slots slots;
    for (const JsonOut& epoch : subnet["epochs"])
      slots.emplace_back(epoch["block"], epoch["cause"], epoch["due_block"]);
    return slots;
  }

  [[nodiscard]] Slots true_slots(Netuid netuid, BlockNumber after, std::size_t count) const {
    const devnet::Chain truth(options);
    Slots slots;
    for (BlockNumber block = after + 1; slots.size() < count; ++block) {
      for (const EpochAttempt& slot : truth.block(block).slots) {
        if (slot.netuid == netuid)
          slots.emplace_back(block, to_string(slot.due.cause), slot.due.block.value());
      }
    }
    return slots;
  }

  devnet::ChainOptions options{.scenario = {.subnets = 3, .tempo = 100, .head = 500}};
};

class ForecastReport : public Report {
 protected:
  void expect_chain_to_follow(SpecVersion spec, RulesChoice rules, std::string_view name) {
    SCOPED_TRACE(name);
    options.runtime = {.spec = spec, .rules = rules};
    const JsonOut result = json(ForecastCommand{.at = 31, .epochs = 4});
    EXPECT_EQ(JsonOut({result["block"], result["spec_version"], result["rules"]}), JsonOut({31, spec, name}));
    EXPECT_EQ(result["subnets"].at(1)["netuid"], 2);
    for (const JsonOut& subnet : result["subnets"]) {
      const Netuid netuid = subnet["netuid"];
      const BlockNumber last_ran =
          subnet["last_epoch_block"].is_null() ? 0 : subnet["last_epoch_block"].get<BlockNumber>();
      const JsonOut held_back = netuid == 2 ? JsonOut((31 - last_ran) * 1'000'000'000) : JsonOut();
      EXPECT_EQ(JsonOut({subnet["skipping"], subnet["held_back_rao"], subnet["next_epoch_block"]}),
                JsonOut({netuid == 2, held_back, subnet["epochs"][0]["block"]}))
          << netuid;
      EXPECT_EQ(promised_slots(subnet), true_slots(netuid, 31, 4)) << netuid;
    }
  }
};

TEST_F(ForecastReport, IsWhatTheChainDoesUnderEachRuleSet) {
  options.scenario = {.subnets = 9, .tempo = 30, .head = 281};
  options.script = {{5, {set_tempo, 1, 45}}, {5, {set_tempo, 2, 7}}, {6, {set_inconsistent, 2}}};
  expect_chain_to_follow(400, RulesChoice::automatic, "legacy");
  options.script.insert({{28, {trigger, 3}}, {7, {register_subnet, 256, 30}}});
  expect_chain_to_follow(423, RulesChoice::automatic, "stateful");
  expect_chain_to_follow(438, RulesChoice::automatic, "tight net");
  expect_chain_to_follow(483, RulesChoice::draft, "draft");
  options.script.insert({8, {.kind = set_consensus, .netuid = 6, .consensus = Consensus::null}});
  expect_chain_to_follow(475, RulesChoice::automatic, "Null cap");
  expect_chain_to_follow(483, RulesChoice::automatic, "Null first");
}

TEST_F(ForecastReport, ListsTheSoonestFirst) {
  options = {.scenario = {.subnets = 5, .tempo = 100},
             .script = {{0, {.kind = set_name, .netuid = 3, .name = "Third"}},
                        {5, {set_tempo, 4, 0}},
                        {9, {trigger, 5}}},
             .head_time_ms = 1'700'000'000'000};
  EXPECT_EQ(text(ForecastCommand{.at = 10}),
            R"(After block 10 (2023-11-14 22:13:20 UTC): spec 483, Null first rules, 12 s a block.

NETUID  NAME   TEMPO  EPOCH       IN  AT (UTC)             CAUSE    FREEZE FROM  NOTE
     5           100     19   1m 48s  2023-11-14 22:15:08  trigger           11  frozen now
     1           100    100  18m 00s  2023-11-14 22:31:20  tempo             91
     2           100    100  18m 00s  2023-11-14 22:31:20  tempo             91
     3  Third    100    101  18m 12s  2023-11-14 22:31:32  tempo             91  deferred by 1 block; )"
            R"(the node's API says 100: it ignores the per-block cap
     4             0      -        -  -                    -                  -  never runs
)");
}

TEST_F(ForecastReport, SaysWhereTheNodesApiDiffers) {
  options.scenario.subnets = 4;
  options.script = {{10, {set_tempo, 4, 200}}};
  const auto answer_of = [](const JsonOut& subnet) {
    return dump({subnet["next_epoch_block"], subnet["node_api"]});
  };
  EXPECT_THAT(
      transformed(json(ForecastCommand{.at = 10})["subnets"], answer_of),
      testing::ElementsAre("[100,null]", "[100,null]",
                           R"([101,{"next_epoch_block":100,"reason":"it ignores the per-block cap"}])",
                           R"([201,{"next_epoch_block":210,"reason":"it ignores the safety net"}])"));
}

TEST_F(ForecastReport, NamesWhatCannotBeForecast) {
  options.runtime.spec = 400;
  const auto error = [&](const ForecastCommand& command) {
    return failure_of([&] { std::ignore = text(command); });
  };
  EXPECT_THAT(error({.netuids = {4}, .at = 10}), HasSubstr("subnet 4 does not exist"));
  EXPECT_THAT(error({.netuids = {0}, .at = 10}), HasSubstr("root network"));
  EXPECT_THAT(error({.netuids = {1}, .at = 10, .call = OwnerCall{1}}), HasSubstr("legacy scheduler"));
}

/// Subnet 1 has an epoch every 60 blocks, and its owner may trigger one.
class WhatIfReport : public Report {
 protected:
  static constexpr std::optional<Tempo> kTrigger = std::nullopt;

  WhatIfReport() {
    options.runtime.min_tempo = 40;
    options.scenario.tempo = 60;
    set_script({});
  }

  void set_script(const Script& script) {
    options.script = script;
    options.script.insert({0, {.kind = set_commit_reveal, .netuid = 1, .on = false}});
  }

  static ForecastCommand what_if(BlockNumber head, std::optional<Tempo> tempo) {
    return {.netuids = {1}, .at = head, .epochs = 3, .call = OwnerCall{1, tempo}};
  }

  void make_call(BlockNumber block, std::optional<Tempo> tempo) {
    options.script.insert(
        {block,
         {.kind = tempo ? set_tempo : trigger, .netuid = 1, .amount = tempo.value_or(0), .checked = true}});
  }

  /// `first_epoch` is the JSON of its block, its cause and the start of its freeze.
  void expect_effect(std::optional<Tempo> tempo, const std::string& first_epoch) {
    set_script({});
    const JsonOut result = json(what_if(70, tempo));
    EXPECT_EQ(dump({result["call_block"], result["call_result"]}), R"([71,"accepted"])");
    const JsonOut& after = result["subnets"].at(0);
    EXPECT_EQ(dump({after["next_epoch_block"], after["cause"], after["freeze_from_block"]}), first_epoch);
    EXPECT_EQ(promised_slots(result["subnets_without_call"].at(0)), true_slots(1, 71, 3));
    make_call(71, tempo);
    EXPECT_EQ(promised_slots(after), true_slots(1, 71, 3));
  }

  void expect_refusal(const Script& earlier, BlockNumber head, std::optional<Tempo> tempo,
                      const std::string& error) {
    SCOPED_TRACE(error);
    set_script(earlier);
    const JsonOut result = json(what_if(head, tempo));
    const BlockNumber accepted = result["accepted_from_block"];
    EXPECT_EQ(result["call_result"], error);
    EXPECT_EQ(result["subnets"], result["subnets_without_call"]);
    EXPECT_THAT(text(what_if(head, tempo)),
                ContainsRegex("refused with " + error + ": .+\n.*accepted from block " +
                              std::to_string(accepted) + ','));

    for (BlockNumber block = head + 1; block <= accepted; ++block) make_call(block, tempo);
    const devnet::Chain truth(options);
    EXPECT_EQ(truth.block(head + 1).refusals.at(0).error, error);
    for (BlockNumber block = 0; block <= accepted; ++block)
      EXPECT_EQ(truth.block(block).refusals.size(), head < block && block < accepted ? 1U : 0U) << block;
  }

  void expect_lasting_refusal(std::optional<Tempo> tempo, std::string_view error) {
    const JsonOut result = json(what_if(20, tempo));
    EXPECT_EQ(result["call_result"], error);
    EXPECT_TRUE(result["accepted_from_block"].is_null());
    EXPECT_THAT(text(what_if(20, tempo)), HasSubstr("Waiting will not change that"));
  }
};

TEST_F(WhatIfReport, AnAcceptedCallHasTheForecastEffect) {
  expect_effect(120, R"([181,"safety_net",null])");
  expect_effect(40, R"([101,"safety_net",null])");
  expect_effect(kTrigger, R"([81,"trigger",72])");
}

TEST_F(WhatIfReport, ARefusedCallIsAcceptedFromTheBlockThatIsNamed) {
  expect_refusal({}, 52, 80, "AdminActionProhibitedDuringWeightsWindow");
  expect_refusal({{15, {.kind = set_tempo, .netuid = 1, .amount = 50, .owner = true}}}, 20, 80,
                 "TxRateLimitExceeded");
  expect_refusal({{18, {trigger, 1}}}, 20, kTrigger, "EpochTriggerAlreadyPending");
  expect_refusal({}, 52, kTrigger, "AutoEpochAlreadyImminent");
  expect_refusal({{5, {trigger, 1}}}, 30, kTrigger, "TxRateLimitExceeded");
}

TEST_F(WhatIfReport, ACallThatWaitingDoesNotHelp) {
  options.script.clear();
  expect_lasting_refusal(39, "TempoOutOfBounds");
  expect_lasting_refusal(kTrigger, "DynamicTempoBlockedByCommitReveal");
}

TEST_F(WhatIfReport, AColdkeySwapRefusesEveryCall) {
  for (const auto& [kind, error] : {std::pair{announce_coldkey_swap, "ColdkeySwapAnnounced"},
                                    std::pair{dispute_coldkey_swap, "ColdkeySwapDisputed"}}) {
    options.script.insert({8, {kind, 1}});
    expect_lasting_refusal(400, error);
    expect_lasting_refusal(kTrigger, error);
    const JsonOut calls = json(CooldownsCommand{1, 20})["calls"];
    EXPECT_FALSE(calls.empty());
    for (const JsonOut& call : calls)
      EXPECT_EQ(JsonOut({call["accepted_from_block"], call["result"]}), JsonOut({nullptr, error}));
  }
}

TEST_F(WhatIfReport, ShowsBeforeAndAfterAndTheEarlyEpoch) {
  const std::string report = text(what_if(70, 120));
  const std::string before = report.substr(0, report.find("With the call:"));
  const std::string after = report.substr(before.size());
  EXPECT_THAT(before, HasSubstr("in block 71 would be accepted"));
  EXPECT_THAT(before,
              ContainsRegex("FROM\n +1 +60 +120 [^\n]*\n +1 +60 +180 [^\n]*\n +1 +60 +240 [^\n]*\n\n"));
  EXPECT_THAT(after,
              ContainsRegex("NOTE\n +1 +120 +181 [^\n]*\n +1 +120 +301 [^\n]*\n +1 +120 +421 [^\n]*\n\n"));
  EXPECT_THAT(after, HasSubstr("the node's API says 191: it ignores the safety net"));
  EXPECT_THAT(after, HasSubstr("an early epoch at block 181, with no freeze before it"));
}

class CooldownsReport : public Report {
 protected:
  [[nodiscard]] std::vector<std::string> answers_after(BlockNumber block) const {
    return transformed(json(CooldownsCommand{1, block})["calls"], [](const JsonOut& call) {
      return call["extrinsic"].get<std::string>() + ' ' + call["result"].get<std::string>() + ' ' +
             dump(call["accepted_from_block"]);
    });
  }
};

TEST_F(CooldownsReport, EachCallHasItsOwnAnswerAndBlockedOnesComeFirst) {
  options.script = {{5, {set_rho, 1}}, {5, {set_rho, 2}}};
  EXPECT_THAT(
      answers_after(92),
      testing::ElementsAre("AdminUtils.sudo_set_immunity_period AdminActionProhibitedDuringWeightsWindow 100",
                           "AdminUtils.sudo_set_tempo AdminActionProhibitedDuringWeightsWindow 100",
                           "FutureSetting AdminActionProhibitedDuringWeightsWindow 100",  // of no known call
                           "AdminUtils.sudo_set_rho TxRateLimitExceeded 205",
                           "SubtensorModule.trigger_epoch DynamicTempoBlockedByCommitReveal null",
                           "AdminUtils.sudo_set_sn_owner_hotkey accepted 93"));
}

TEST_F(CooldownsReport, BeforeItsMoveTheTempoHasAnotherCall) {
  options.runtime.spec = 424;
  std::vector<std::string> answers = answers_after(10);
  std::erase_if(answers, [](const std::string& answer) { return answer.find("tempo") == std::string::npos; });
  EXPECT_THAT(answers, testing::ElementsAre("SubtensorModule.set_tempo accepted 11"));
}

}  // namespace
}  // namespace epochwatch::simulation
