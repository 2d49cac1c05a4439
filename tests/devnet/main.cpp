#include <algorithm>
#include <csignal>
#include <iostream>
#include <type_traits>

#include <CLI/CLI.hpp>

#include "devnet/node.hpp"
#include "devnet/server.hpp"

namespace epochwatch::devnet {
namespace {

constexpr int kWrongUsage = 2;
constexpr Netuid kMaxSubnets = 5'000;

struct Flags {
  ServerOptions server;
  ChainOptions chain;
  FaultSettings faults;
  std::uint64_t block_ms = 0;
  std::string scenario = "calm";
  std::string rules = "auto";
  std::string script_file;
  std::vector<std::pair<BlockNumber, SpecVersion>> upgrades;
  std::vector<std::pair<BlockNumber, std::uint64_t>> halts;
};

void add_server_flags(CLI::App& app, ServerOptions& server) {
  app.add_option("--port", server.port, "The loopback port; 0 takes any that is free");
  auto* certificate =
      app.add_option("--cert", server.certificate_file, "Serve TLS with this PEM certificate");
  certificate->needs(app.add_option("--key", server.key_file, "Its private key")->needs(certificate));
}

void add_chain_flags(CLI::App& app, Flags& flags) {
  ScenarioOptions& scenario = flags.chain.scenario;
  RuntimeOptions& runtime = flags.chain.runtime;
  app.option_defaults()->group("Chain");
  app.add_option("--scenario", flags.scenario, "What happens unasked")
      ->check(CLI::IsMember({"calm", "storm", "quiet", "demo"}));
  app.add_option("--seed", scenario.seed, "Decides the hashes and the scenario's choices");
  app.add_option("--branch", flags.chain.branch, "Changes every hash but the genesis block's");
  app.add_option("--subnets", scenario.subnets, "Subnets at genesis")
      ->check(CLI::Range(Netuid{0}, kMaxSubnets));
  app.add_option("--tempo", scenario.tempo, "Their tempo in the calm scenario");
  app.add_option("--max-epochs", scenario.max_epochs, "The cap at genesis")->check(CLI::Range(0, 255));
  app.add_flag("--spread", scenario.spread, "Spread the first epochs over one tempo");
  app.add_option("--min-tempo", runtime.min_tempo, "The constant MinTempo");
  app.add_option("--max-tempo", runtime.max_tempo, "The constant MaxTempo");
  app.add_option("--spec", runtime.spec, "The spec version at genesis");
  app.add_option("--upgrade", flags.upgrades, "Upgrade the runtime")->delimiter(':')->type_name("BLOCK:SPEC");
  app.add_option("--rules", flags.rules, "The scheduler's rules")->check(CLI::IsMember({"auto", "draft"}));
  app.add_option("--omit", runtime.omitted, "Leave this storage item out of the metadata");
  app.add_flag("--odd-commit-event", runtime.odd_commit_event,
               "Give TimelockedWeightsCommitted an unexpected shape");
  app.add_option("--head", scenario.head, "The finalized block at the start");
  app.add_option("--head-time-ms", flags.chain.head_time_ms, "Its timestamp, if not the present")
      ->default_str("");
  app.add_option("--block-ms", flags.block_ms, "Add a block this often; 0 adds them only on request");
  app.add_option("--halt", flags.halts, "Make this block and all later ones late")
      ->delimiter(':')
      ->type_name("BLOCK:SECONDS");
  app.add_option("--history", flags.chain.history_blocks, "Forget state this far back; 0 keeps all");
  app.add_option("--script", flags.script_file, "A JSON list of calls")->check(CLI::ExistingFile);
}

void add_fault_flags(CLI::App& app, FaultSettings& faults) {
  app.option_defaults()->group("Faults");
  for_each_fault([&]<typename Value>(const Fault<Value>& fault) {
    std::string flag = "--" + std::string(fault.name);
    std::ranges::replace(flag, '_', '-');
    if constexpr (std::is_same_v<Value, bool>) {
      app.add_flag(flag, faults.*fault.setting, std::string(fault.help));
    } else {
      app.add_option(flag, faults.*fault.setting, std::string(fault.help));
    }
  });
  app.add_option("--rate-form", faults.rate_form, "How to refuse: CODE, CODE:KEY, http429 or close1008");
}

void apply_demo_defaults(const CLI::App& app, Flags& flags) {
  if (app.count("--subnets") == 0) flags.chain.scenario.subnets = 128;
  if (app.count("--head") == 0) flags.chain.scenario.head = 36'000;
  if (app.count("--block-ms") == 0) flags.block_ms = 250;
  if (app.count("--history") == 0) flags.chain.history_blocks = 80'000;
}

/// Works out the options that depend on several flags.
void complete(const CLI::App& app, Flags& flags) {
  ChainOptions& chain = flags.chain;
  if (flags.scenario == "storm") chain.scenario.kind = ScenarioKind::storm;
  if (flags.scenario == "quiet") chain.scenario.kind = ScenarioKind::quiet;
  if (flags.scenario == "demo") {
    chain.scenario.kind = ScenarioKind::demo;
    apply_demo_defaults(app, flags);
  }
  if (flags.rules == "draft") chain.runtime.rules = RulesChoice::draft;
  if (flags.block_ms != 0) chain.runtime.slot_ms = flags.block_ms;
  // On a running chain the best block gets the present time, so the finalized head is a little older.
  if (app.count("--head-time-ms") == 0)
    chain.head_time_ms = wall_clock_ms() - (kFinalityLagBlocks * flags.block_ms);
  if (!flags.script_file.empty()) chain.script = read_script(flags.script_file);
  chain.upgrades.insert(flags.upgrades.begin(), flags.upgrades.end());
  chain.halts.insert(flags.halts.begin(), flags.halts.end());
}

int run(int argc, char** argv) {
  CLI::App app("A simulated Subtensor node, for tests and demonstrations");
  app.option_defaults()->always_capture_default();
  Flags flags;
  add_server_flags(app, flags.server);
  add_chain_flags(app, flags);
  add_fault_flags(app, flags.faults);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kWrongUsage;
  }
  complete(app, flags);

  Chain chain(std::move(flags.chain));
  const std::unique_ptr<Server> server = make_server(flags.server);
  Node node(chain, *server, flags.faults, flags.block_ms);
  std::cout << server->url() << ' ' << to_hex(chain.hash(0)) << '\n' << std::flush;
  server->run(node);
  return 0;
}

}  // namespace
}  // namespace epochwatch::devnet

int main(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);
  try {
    return epochwatch::devnet::run(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "epochwatch-devnet: " << error.what() << '\n';
    return 1;
  }
}
