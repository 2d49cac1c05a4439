#include <gtest/gtest.h>

#include "cli/environment.hpp"
#include "cli/flags.hpp"
#include "cli/history_bound.hpp"
#include "cli/typed_text.hpp"
#include "cli/watch_list.hpp"
#include "decoder/ss58.hpp"
#include "error_of.hpp"

namespace epochwatch {
namespace {

std::string bound_of(std::string_view text) {
  constexpr Timestamp kNow = std::chrono::sys_days(std::chrono::year(2026) / 12 / 1);
  try {
    const HistoryBound bound = parse_history_bound(text, 1, kNow);
    const auto* block = std::get_if<BlockNumber>(&bound);
    return block != nullptr ? std::to_string(*block) : format_time(std::get<Timestamp>(bound));
  } catch (const std::invalid_argument&) {
    return "refused";
  }
}

std::string numbered_address(std::size_t number) {
  return to_ss58({static_cast<std::uint8_t>(number), static_cast<std::uint8_t>(number >> 8U)});
}

/// Only parses: nothing connects.
Invocation invocation_of(std::vector<const char*> arguments) {
  arguments.insert(arguments.begin(), "epochwatch");
  return std::get<Invocation>(parse_command_line(static_cast<int>(arguments.size()), arguments.data()));
}

TEST(HistoryBound, IsABlockATimeOrAnAge) {
  EXPECT_EQ(bound_of("#8,486,593"), "8486593");
  EXPECT_EQ(bound_of("2026"), "2026");
  EXPECT_EQ(bound_of("2026-11-01"), "2026-11-01T00:00:00.000Z");
  EXPECT_EQ(bound_of("2028/2/29 UTC"), "2028-02-29T00:00:00.000Z");
  EXPECT_EQ(bound_of("2026-11-01T12:00:07Z"), "2026-11-01T12:00:07.000Z");
  EXPECT_EQ(bound_of("2026-11-01t12:00:07.25z"), "2026-11-01T12:00:07.250Z");
  EXPECT_EQ(bound_of("2026-11-01 9:30"), "2026-11-01T09:30:00.000Z");
  EXPECT_EQ(bound_of("2026-11-01 12:00:00+00"), "2026-11-01T12:00:00.000Z");
  EXPECT_EQ(bound_of("2026-11-01T02:00+05:30"), "2026-10-31T20:30:00.000Z");
  EXPECT_EQ(bound_of("2026-11-01 12:00 -0800"), "2026-11-01T20:00:00.000Z");
  EXPECT_EQ(bound_of("30d"), "2026-11-01T00:00:00.000Z");
  EXPECT_EQ(bound_of("30 Days"), "2026-11-01T00:00:00.000Z");
  EXPECT_EQ(bound_of("30d ago"), "2026-11-01T00:00:00.000Z");
  EXPECT_EQ(bound_of("2w"), "2026-11-17T00:00:00.000Z");
  EXPECT_EQ(bound_of("12H"), "2026-11-30T12:00:00.000Z");
  EXPECT_EQ(bound_of("90m"), "2026-11-30T22:30:00.000Z");
  EXPECT_EQ(bound_of("1.5 hours"), "2026-11-30T22:30:00.000Z");
  EXPECT_EQ(bound_of("1d 12h"), "2026-11-29T12:00:00.000Z");
  EXPECT_EQ(bound_of("now"), "2026-12-01T00:00:00.000Z");
}

TEST(HistoryBound, GuessesNothing) {
  for (const char* text : {"",
                           "0",
                           "-5",
                           "1.5",
                           "8M",
                           "1mo",
                           "5ms",
                           "d",
                           "1d12",
                           "99999999w",
                           "01/02/2026",
                           "26-11-01",
                           "2026-11",
                           "2026-02-29",
                           "2026-13-01",
                           "2026-11-011",
                           "2026-11-01T",
                           "2026-11-01T24:00",
                           "2026-11-01 12",
                           "2026-11-01 12:00 pm",
                           "2026-11-01 12:00 CET"}) {
    EXPECT_EQ(bound_of(text), "refused") << text;
  }
}

TEST(WatchList, TakesNamesInAnyKindOfList) {
  const std::string one = numbered_address(1);
  const std::string two = numbered_address(2);
  const std::string three = numbered_address(3);
  const std::map<std::string, std::string> names{{one, "my main key"}, {three, "spare"}};
  const std::vector<std::vector<std::string>> spellings{
      {"my main key=" + one, two, "spare=" + three, one},
      {"my main key = " + one + ", " + two + ",spare=" + three},
      {"my main key=" + one + " " + two + " spare=" + three},
      {"'my main key'=" + one + "\r\n\"" + two + "\" \"spare=" + three + "\"\r\n"}};
  for (const std::vector<std::string>& texts : spellings) {
    const WatchList list = parse_watch_list(texts);
    EXPECT_EQ(list.names, names) << texts[0];
    ASSERT_EQ(list.hotkeys.size(), 3);
    EXPECT_EQ(list.hotkeys[1], two);
  }
}

TEST(WatchList, KeepsNamesPrintableShortAndUnambiguous) {
  const std::string address = numbered_address(1);
  EXPECT_EQ(parse_watch_list({"\x1b" + std::string(99, 'x') + "=" + address}).names.at(address),
            "\uFFFD" + std::string(63, 'x') + "\u2026");
  EXPECT_EQ(error_of<std::invalid_argument>([&] { parse_watch_list({"a=" + address, "b=" + address}); }),
            address + " has two names");
  EXPECT_EQ(
      error_of<std::invalid_argument>([&] { parse_watch_list({std::string(64, 'a') + "=" + address}); }),
      "a name looks like a wallet's secret");
}

TEST(WatchList, Holds512) {
  std::vector<std::string> texts(512);
  for (std::size_t i = 0; i < texts.size(); ++i) texts[i] = numbered_address(i);
  EXPECT_EQ(parse_watch_list(texts).hotkeys.size(), 512);
  texts.push_back(numbered_address(512));
  EXPECT_EQ(error_of<std::invalid_argument>([&] { parse_watch_list(texts); }), "the limit is 512 hotkeys");
}

TEST(Inference, UsesThePublicArchiveOnlyBesideFinney) {
  const auto archive_for = [](const std::string& nodes, const std::vector<std::string>& archives = {}) {
    const auto archive =
        archive_for_inference({.nodes = parse_endpoints({nodes}), .archives = parse_endpoints(archives)});
    return archive ? archive->host : "none";
  };
  EXPECT_EQ(archive_for("finney"), "archive.chain.opentensor.ai");
  EXPECT_EQ(archive_for("local wss://Entrypoint-Finney.opentensor.ai/"), "archive.chain.opentensor.ai");
  EXPECT_EQ(archive_for("finney", {"local"}), "none");
  EXPECT_EQ(archive_for("test local"), "none");
}

TEST(CommandLine, CarriesTimesNamesAndTheChoiceOfArchive) {
  const std::string watch = "main=" + numbered_address(1);
  const Invocation inferring = invocation_of(
      {"backfill", "--db=x", "--from=2026-11-01", "--to=2026-11-02", "--infer", "--watch", watch.c_str()});
  const auto& backfill = std::get<BackfillCommand>(inferring.command);
  EXPECT_EQ(format_time(std::get<Timestamp>(backfill.from)), "2026-11-01T00:00:00.000Z");
  EXPECT_EQ(format_time(std::get<Timestamp>(backfill.to.value())), "2026-11-02T00:00:00.000Z");
  EXPECT_TRUE(backfill.infer);
  EXPECT_EQ(backfill.watch.names.at(numbered_address(1)), "main");
  EXPECT_EQ(inferring.flags.nodes.archives.size(), 1);
  EXPECT_EQ(inferring.notices.size(), 1);

  EXPECT_EQ(invocation_of({"run", "--db=x", "--infer"}).flags.nodes.archives.size(), 1);
  const Invocation reading = invocation_of({"run", "--db=x", "--from=0", "--node='local'\r\n"});
  EXPECT_EQ(
      find_unreached_start(std::get<RunCommand>(reading.command).from.value(), 0, nullptr).value().block, 1);
  EXPECT_EQ(reading.flags.nodes.nodes.at(0).label, "ws://127.0.0.1:9944");
  EXPECT_TRUE(invocation_of({"run", "--db=x"}).flags.nodes.archives.empty());
}

TEST(TypedText, LosesOnlyTheQuotesAroundItAll) {
  EXPECT_EQ(unwrap("\uFEFF\"dbname=x password='y'\"\r\n"), "dbname=x password='y'");
  EXPECT_EQ(unwrap("\u201C30d\u201D"), "30d");
  EXPECT_EQ(unwrap("password='y'"), "password='y'");
  EXPECT_EQ(unwrap("'a' 'b'"), "'a' 'b'");
  EXPECT_EQ(unwrap("\""), "\"");
}

TEST(TypedText, ASecretIsNeverTakenForANodesHost) {
  const std::string key(64, 'e');
  for (const std::string& text :
       {key, "0x" + key, key + ":9944", "eyJh." + key + ".eeee", std::string("12:eeee")}) {
    const std::string error = error_of<std::invalid_argument>([&] { parse_endpoints({text}); });
    EXPECT_NE(error, "no error");
    EXPECT_EQ(error.find("eeee"), std::string::npos);
  }
}

TEST(Environment, SuggestsWhatWasMeant) {
  const auto suggestion = [](const std::string& name) {
    const std::string warning =
        describe_unknown_variables(
            {{name, ""}}, {"EPOCHWATCH_DB", "EPOCHWATCH_FOR", "EPOCHWATCH_LOG_LEVEL", "EPOCHWATCH_NETUID",
                           "EPOCHWATCH_NODE", "EPOCHWATCH_WEBHOOK", "EPOCHWATCH_WEBHOOK_FORMAT"})
            .at(0);
    return warning.substr(warning.rfind(' ') + 1);
  };
  EXPECT_EQ(suggestion("epochwatch_node"), "EPOCHWATCH_NODE?");
  EXPECT_EQ(suggestion("\uFEFFEPOCHWATCH_NODE"), "EPOCHWATCH_NODE?");
  EXPECT_EQ(suggestion("EPOCHWATCH_NETWORK"), "EPOCHWATCH_NODE?");
  EXPECT_EQ(suggestion("EPOCHWATCH_DATABASE_URL"), "EPOCHWATCH_DB?");
  EXPECT_EQ(suggestion("EPOCHWATCH_LOG"), "EPOCHWATCH_LOG_LEVEL?");
  EXPECT_EQ(suggestion("EPOCHWATCH_WEBHOOK_URL"), "EPOCHWATCH_WEBHOOK?");
  EXPECT_EQ(suggestion("EPOCHWATCH_WEBHOOK_FORMT"), "EPOCHWATCH_WEBHOOK_FORMAT?");
}

}  // namespace
}  // namespace epochwatch
