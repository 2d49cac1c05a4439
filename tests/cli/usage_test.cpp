// Command lines that are only parsed, so nothing is connected to.

#include <gmock/gmock.h>

#include "cli/flags.hpp"

namespace epochwatch {
namespace {

/// What is printed about arguments that have to be wrong usage.
std::string complaint_about(std::vector<const char*> arguments) {
  arguments.insert(arguments.begin(), "epochwatch");
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  const auto parsed = parse_command_line(static_cast<int>(arguments.size()), arguments.data());
  std::string complaint = testing::internal::GetCapturedStderr();
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "");
  const auto* status = std::get_if<ExitStatus>(&parsed);
  EXPECT_TRUE(status != nullptr && *status == kWrongUsage);
  return complaint;
}

TEST(Usage, EachMistakeIsNamed) {
  const std::vector<std::pair<std::vector<const char*>, const char*>> mistakes{
      {{"forcast"}, "begin with a command"},
      {{"forecast", "--jsno"}, "unknown flag --jsno\nRun 'epochwatch forecast --help'"},
      {{"wait", "--netiud", "1"}, "unknown flag --netiud"},
      {{"forecast", "--netuid"}, "--netuid needs a value"},
      {{"forecast", "--netuid", "3", "4"}, "Repeat a flag for each value"},
      {{"forecast", "--netuid", "-1"}, R"(--netuid: "-1" is not a whole number from 0 to 65535)"},
      {{"forecast", "--netuid", "65536"}, "from 0 to 65535"},
      {{"forecast", "--netuid", "1,024"}, "commas separate netuids"},
      {{"forecast", "--at", "1.5"}, "not a whole number"},
      {{"forecast", "--at", "1,00"}, "not a whole number"},
      {{"forecast", "--epochs", "0"}, "from 1 to 100"},
      {{"forecast", "--trigger"}, "--trigger needs exactly one --netuid"},
      {{"forecast", "--netuid", "1,2", "--set-tempo", "400"}, "--set-tempo needs exactly one --netuid"},
      {{"forecast", "--netuid", "1", "--set-tempo", "400", "--trigger"}, "either --set-tempo or --trigger"},
      {{"forecast", "--rules", "newest"}, "one of auto, draft"},
      {{"forecast", "--node", "ftp://127.0.0.1:1"}, "the scheme is ftp"},
      {{"forecast", "--ca-file", "no-such-folder/none"}, "cannot read"},
      {{"wait", "--netuid", "1"}, "--for is required"},
      {{"wait", "--netuid", "1", "--for", "ever"}, "one of epoch, freeze, open"},
      {{"wait", "--netuid=1", "--for=epoch", "--timeout", "soon"}, "such as 30, 2.5s, 10m or 1h"},
      {{"wait", "--netuid=1", "--for=epoch", "--timeout", "0"}, "leave it out"},
      {{"run"}, "--db is required"},
      {{"run", "--db", " "}, "--db: it is empty"},
      {{"run", "--db=x", "--listen", "127.0.0.1"}, "is not HOST:PORT"},
      {{"run", "--db=x", "--notify-netuid", "1"}, "--notify-netuid needs --webhook"},
      {{"run", "--db=x", "--webhook", "127.0.0.1:1"}, "not an http:// or https:// URL"},
      {{"run", "--db=x", "--webhook", "http://127.0.0.1:1", "--webhook-format", "telegram"},
       "has no chat_id"},
      {{"backfill", "--db=x"}, "--from is required"},
      {{"backfill", "--db=x", "--from", "5", "--to", "4"}, "--from is later than --to"},
      {{"backfill", "--db=x", "--from", "1h", "--to", "2h"}, "--from is later than --to"},
      {{"backfill", "--db=x", "--from", "2026-11-02", "--to", "2026-11-01 23:59"},
       "--from is later than --to"},
      {{"backfill", "--db=x", "--from", "2026-02-30"},
       R"(--from: "2026-02-30" is not a block, a time such as)"},
      {{"run", "--db=x", "--watch", "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY=main"},
       "is not ADDRESS or NAME=ADDRESS"},
      {{"forecast", "--network", "test"}, "unknown flag --network. Use --node"},
      {{"run", "--subtensor.network=test"}, "unknown flag --subtensor.network. Use --node"},
      {{"wait", "--subtensor.chain_endpoint", "127.0.0.1:1"}, "Use --node"},
      {{"wait", "--netuid=1", "--for=epoch", "--call", "rho"}, "--call needs --for open"},
      {{"check"}, "check needs a hotkey's address"},
      {{"check", "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQZ"}, "is not a hotkey's address"},
      {{"check", "0xabababababababababababababababababababababababababababababababab"}, "not hex"},
      {{"check", "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY", "--jsno"}, "unknown flag --jsno"},
      {{"run", "--db=x", "--watch", "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQZ"}, "checksum is wrong"},
      {{"run", "--db=x", "--watch", "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQ"},
       "47 characters, not 48"},
      {{"run", "--db=x", "--watch", "5Gr0vaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"}, "character 4, '0'"},
      {{"run", "--db=x", "--watch", "15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5"}, "another network"},
      {{"run", "--db=x", "--watch", "0xabababababababababababababababababababababababababababababababab"},
       "not hex"},
  };
  for (const auto& [arguments, message] : mistakes)
    EXPECT_THAT(complaint_about(arguments), testing::HasSubstr(message));
}

template <typename Wanted>
Wanted command_of(std::vector<const char*> arguments) {
  arguments.insert(arguments.begin(), "epochwatch");
  return std::get<Wanted>(
      std::get<Invocation>(parse_command_line(static_cast<int>(arguments.size()), arguments.data())).command);
}

TEST(Usage, NumbersAreTakenAsPeopleWriteThem) {
  for (const auto& [at, netuids] : {std::pair{"--at=1,024", "3,1"}, std::pair{"--at=#1_024", "SN1, sn3"},
                                    std::pair{"--at= 1 024 ", "3 1 3"}}) {
    const auto command = command_of<ForecastCommand>({"forecast", at, "--netuid", netuids});
    EXPECT_EQ(command.at, 1024U);
    EXPECT_THAT(command.netuids, testing::ElementsAre(1, 3));
  }
}

TEST(Usage, TimesAndChoicesAreTakenAsPeopleWriteThem) {
  for (const auto& [text, milliseconds] : std::vector<std::pair<const char*, int>>{{"60", 60'000},
                                                                                   {"90.5s", 90'500},
                                                                                   {"10m", 600'000},
                                                                                   {"10 min", 600'000},
                                                                                   {"1H", 3'600'000},
                                                                                   {"60000ms", 60'000}}) {
    const auto command = command_of<WaitCommand>({"wait", "--netuid=1", "--for", "Open", "--timeout", text});
    EXPECT_EQ(command.timeout, std::chrono::milliseconds(milliseconds)) << text;
    EXPECT_EQ(command.goal.moment, Moment::open);
  }
}

}  // namespace
}  // namespace epochwatch
