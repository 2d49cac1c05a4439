#include "cli/flags.hpp"

#include <iostream>
#include <set>

#include <CLI/CLI.hpp>

#include "base/text.hpp"
#include "cli/call_name.hpp"
#include "cli/command_flags.hpp"
#include "cli/environment.hpp"
#include "cli/history_bound.hpp"
#include "cli/stray_arguments.hpp"
#include "cli/typed_text.hpp"
#include "cli/version.hpp"
#include "cli/watch_list.hpp"
#include "indexer/rpc/pacer.hpp"
#include "schema/connection_string.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kDefaultConnectTimeout = 3s;

/// The arguments in reverse, as CLI11 wants. Drops the CR that a CRLF script leaves on the last argument.
Texts read_arguments(int argc, const char* const* argv) {
  Texts arguments;
  for (int i = argc - 1; i > 0; --i) arguments.emplace_back(argv[i]);
  if (!arguments.empty() && arguments.front().ends_with('\r')) {
    arguments.front().pop_back();
    if (arguments.front().empty()) arguments.erase(arguments.begin());
  }
  return arguments;
}

Netuid parse_one_netuid(const std::vector<Netuid>& netuids, const std::string& user) {
  if (netuids.size() != 1) throw CLI::ValidationError(user + " needs exactly one --netuid");
  return netuids.front();
}

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", describe_version());
    app_.require_subcommand(0, 1);
    app_.footer(
        "Run 'epochwatch COMMAND --help' for a command's flags. Each flag can also be set in the "
        "environment.\n"
        "Exit status: 0 success, 1 failure, 2 wrong usage, 3 no usable node, 4 timed out,\n"
        "5 check found trouble.");
    app_.get_formatter()->column_width(34);
    app_.get_formatter()->label("SUBCOMMAND", "COMMAND");
    add_check();
    add_run();
    add_backfill();
    add_forecast();
    add_cooldowns();
    add_wait();
  }

  std::variant<Invocation, ExitStatus> parse(int argc, const char* const* argv) {
    result_.warnings = describe_unknown_variables(variables_, known_variables());
    try {
      app_.parse(read_arguments(argc, argv));
    } catch (const CLI::Success& request) {
      app_.exit(request);
      return kSuccess;
    } catch (const CLI::ExtrasError&) {
      return complain(describe_extra());
    } catch (const CLI::RequiredError& error) {
      // If arguments are left over, the required flag was probably mistyped.
      return complain(app_.remaining(true).empty() ? error.what() : describe_extra());
    } catch (const CLI::ArgumentMismatch& error) {
      return complain(split_at(error.what(), ":= ").front() + " needs a value");
    } catch (const CLI::ConversionError&) {
      return complain("a switch such as --json can only be true or false");
    } catch (const CLI::ParseError& error) {
      return complain(printable(error.what(), 400) + name_variable_behind(error.what()));
    }
    if (app_.get_subcommands().empty()) {
      std::cerr << app_.help();
      return kWrongUsage;
    }
    return result_;
  }

 private:
  std::set<std::string> known_variables() {
    std::set<std::string> names;
    for (CLI::App* command : app_.get_subcommands([](CLI::App*) { return true; })) {
      for (const CLI::Option* option : command->get_options()) names.insert(option->get_envname());
    }
    names.erase("");
    return names;
  }

  ExitStatus complain(const std::string& message) {
    // A misspelt variable may be why a flag is missing.
    for (const std::string& warning : result_.warnings) std::cerr << "epochwatch: " << warning << '\n';
    const auto commands = app_.get_subcommands();
    std::cerr << "epochwatch: " << message << "\nRun 'epochwatch "
              << (commands.empty() ? "" : commands[0]->get_name() + ' ') << "--help' for more.\n";
    return kWrongUsage;
  }

  /// " (set by VARIABLE)" if the bad value came from the environment, where the user might not think to look.
  std::string name_variable_behind(const std::string& complaint) {
    const std::string flag = complaint.substr(0, complaint.find(':'));
    const auto commands = app_.get_subcommands();
    const CLI::Option* option = commands.empty() ? nullptr : commands[0]->get_option_no_throw(flag);
    if (option == nullptr) return "";
    const auto variable = variables_.find(option->get_envname());
    const bool used = variable != variables_.end() && option->results() == Texts{variable->second};
    return used ? " (set by " + variable->first + ")" : "";
  }

  std::string describe_extra() {
    return describe_stray_arguments(app_.remaining(true), !app_.remaining(false).empty());
  }

  template <typename Indexing>
  static void add_infer_and_watch(CommandFlags& flags, Indexing& command, const std::string& watch_help) {
    flags.toggle("--infer", "Infer history, reading only blocks where something happened", command.infer);
    flags.list("--watch", "[NAME=]HOTKEY", watch_help,
               [&](const Texts& texts) { command.watch = parse_watch_list(texts); });
  }

  void add_common(CommandFlags& flags, bool needs_database) {
    CommonFlags& common = result_.flags;
    flags.group("Common options");
    if (needs_database) {
      flags
          .value("--db", "CONNINFO", "PostgreSQL connection string or URL",
                 [&](const auto& text) { common.connection_string = complete_connection_string(text); })
          ->required();
    } else {
      flags.value("--db", "CONNINFO", "Not used by this command", [](const auto&) {});
    }
    flags.list("--node", "URL",
               "ws(s):// or http(s):// URL, or finney, test, archive, local. Repeat it for\nfailover, in "
               "order of preference. Default: finney",
               [&](const Texts& texts) { common.nodes.nodes = parse_endpoints(texts); });
    flags.list("--archive", "URL", "Node for the blocks whose state the others have pruned. Repeatable",
               [&](const Texts& texts) { common.nodes.archives = parse_endpoints(texts); });
    flags.value("--rules", "auto|draft", "Scheduler rules. Default: auto, by the runtime",
                [&](const auto& text) {
                  common.rules = static_cast<RulesChoice>(parse_choice(text, {"auto", "draft"}));
                });
    flags.value("--max-requests-per-second", "RATE",
                "Cap for each node, 0 for none. Default: 1 for the public networks, else none",
                [&](const auto& text) {
                  const double rate = parse_rate(text);
                  common.nodes.max_requests_per_second = rate == 0 ? kUnlimitedRate : rate;
                });
    flags.value("--ca-file", "FILE", "PEM certificates to trust beside the system's",
                [&](const auto& text) { common.nodes.ca_file = check_ca_file(text); });
    flags.value("--request-timeout", "SECONDS",
                "Drop a connection that answers nothing for this long. Default: 15", [&](const auto& text) {
                  common.nodes.request_timeout = parse_duration(text);
                  if (common.nodes.request_timeout < 100ms)
                    throw std::invalid_argument("it must be at least 0.1");
                });
    flags.value("--connect-timeout", "SECONDS",
                "Exit if no node can be reached at first for this long. Default: 3, for run never",
                [&](const auto& text) { common.nodes.connect_timeout = parse_duration(text); });
    flags.value("--log-level", "LEVEL", "debug, info, warn or error. Default: info", [&](const auto& text) {
      const std::vector<std::string_view> levels{"debug", "info", "warn", "warning", "error"};
      result_.log_level = levels[parse_choice(text, levels)];
    });
  }

  void choose(Command command, HeadWatch head_watch) {
    NodeOptions& nodes = result_.flags.nodes;
    if (nodes.nodes.empty()) nodes.nodes = {parse_endpoint("finney")};
    nodes.head_watch = head_watch;
    if (!nodes.connect_timeout && !std::holds_alternative<RunCommand>(command))
      nodes.connect_timeout = kDefaultConnectTimeout;
    result_.command = std::move(command);
  }

  void choose_archive_for_inference() {
    if (const auto archive = archive_for_inference(result_.flags.nodes)) {
      result_.flags.nodes.archives = {*archive};
      result_.notices.push_back("finney keeps no old state, so --infer reads it from the public archive, " +
                                archive->label + ". Name another with --archive");
    }
  }

  void add_check() {
    CommandFlags flags(app_, "check", "Tell a validator whether its weights will count, from the node alone",
                       "  epochwatch check 5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY\n"
                       "  epochwatch check \"main=$HOTKEY\" --netuid 3 --json\n\n"
                       "The status is 5 if a hotkey has no seat, or its weights will not count somewhere.");
    flags.arguments("HOTKEY", "--watch", "[NAME=]HOTKEY", "A hotkey's address. Repeatable",
                    [&](const Texts& texts) { check_.watch = parse_watch_list(texts); });
    flags.list("--netuid", "NETUID", "Check only this subnet. Repeatable",
               [&](const Texts& texts) { check_.netuids = parse_netuids(texts); });
    flags.value("--at", "BLOCK", "Check as of this block. Default: the finalized head",
                [&](const auto& text) { check_.at = parse_number(text, 0, kHighestBlockNumber); });
    flags.toggle("--json", "Print JSON", check_.json);
    add_common(flags, /*needs_database=*/false);
    flags.on_parsed([&] {
      if (check_.watch.hotkeys.empty())
        throw CLI::ValidationError("check needs a hotkey's address, as an argument or in EPOCHWATCH_WATCH");
      choose(check_, HeadWatch::rarely);
    });
  }

  void add_run() {
    CommandFlags flags(
        app_, "run", "Follow the chain into PostgreSQL, and serve metrics and a status page",
        "  epochwatch run --db postgresql:///epochwatch\n"
        "  epochwatch run --db dbname=epochwatch --node local --node finney --archive archive");
    flags.value("--listen", "HOST:PORT", "HTTP address. Default: 127.0.0.1:9655",
                [&](const auto& text) { run_.listen = parse_listen_address(text); });
    flags.value("--from", "BLOCK|TIME",
                "Also fill history back to a block, a time (2026-11-01) or an age (30d)",
                [&](const auto& text) { run_.from = parse_history_bound(text, 0, now_); });
    add_infer_and_watch(flags, run_, "Track this hotkey on every subnet. Repeatable");
    flags.value("--webhook-format", "FORMAT",
                "json, slack, discord, telegram, teams, text or plain. Default: auto, by the host",
                [&](const auto& text) {
                  const std::size_t choice = parse_choice(
                      text, {"json", "slack", "discord", "telegram", "teams", "text", "plain", "auto"});
                  if (choice < 7) webhook_format_ = static_cast<WebhookFormat>(choice);
                });
    flags.value("--webhook", "URL", "Post news of the schedule and of watched hotkeys here",
                [&](const auto& text) { webhook_url_ = text; });
    flags.list("--notify-netuid", "NETUID", "Post only about this subnet. Repeatable",
               [&](const Texts& texts) { run_.notify_netuids = parse_netuids(texts); });
    add_common(flags, /*needs_database=*/true);
    flags.on_parsed([&] {
      if (webhook_url_) {
        explain_as("--webhook", [&] {
          run_.webhook =
              parse_webhook(*webhook_url_, webhook_format_, result_.flags.nodes.ca_file, run_.watch.names);
        });
      } else if (!run_.notify_netuids.empty()) {
        throw CLI::ValidationError("--notify-netuid needs --webhook");
      }

      choose(run_, HeadWatch::finalized);
      if (run_.infer) choose_archive_for_inference();
    });
  }

  void add_backfill() {
    CommandFlags flags(
        app_, "backfill", "Index a range of finalized blocks, leaving out what is already there",
        "  epochwatch backfill --db dbname=epochwatch --node archive --from 8,486,593 --to 8,500,000\n"
        "  epochwatch backfill --db dbname=epochwatch --from 30d --infer");
    flags
        .value("--from", "BLOCK|TIME", "First block, or a time (2026-11-01T12:00Z) or an age (30d, 12h)",
               [&](const auto& text) { backfill_.from = parse_history_bound(text, 0, now_); })
        ->required();
    flags.value("--to", "BLOCK|TIME",
                "Last block, included, or a time or an age. Default: the finalized head",
                [&](const auto& text) { backfill_.to = parse_history_bound(text, 1, now_); });
    add_infer_and_watch(flags, backfill_, "Also store this hotkey's epoch results and commits. Repeatable");
    add_common(flags, /*needs_database=*/true);
    flags.on_parsed([&] {
      // A block cannot be compared with a time until the chain is read.
      if (backfill_.to && backfill_.to->index() == backfill_.from.index() && backfill_.from > *backfill_.to)
        throw CLI::ValidationError("--from is later than --to");
      choose(backfill_, HeadWatch::rarely);
      if (backfill_.infer) choose_archive_for_inference();
    });
  }

  void add_forecast() {
    CommandFlags flags(app_, "forecast", "Show the next epochs and freeze windows, from the node alone",
                       "  epochwatch forecast\n  epochwatch forecast --netuid 3 --epochs 5 --json\n"
                       "  epochwatch forecast --netuid 3 --set-tempo 720");
    flags.list("--netuid", "NETUID", "Show only this subnet. Repeatable",
               [&](const Texts& texts) { forecast_.netuids = parse_netuids(texts); });
    flags.value("--at", "BLOCK", "Forecast from after this block. Default: the finalized head",
                [&](const auto& text) { forecast_.at = parse_number(text, 0, kHighestBlockNumber); });
    flags.value("--epochs", "COUNT", "Epochs for each subnet, up to 100. Default: 1, or 3 with a call",
                [&](const auto& text) { epochs_ = parse_number(text, 1, kMaxForecastEpochs); });
    flags.value("--set-tempo", "TEMPO", "Assume that the owner sets this tempo in the next block",
                [&](const auto& text) { new_tempo_ = static_cast<Tempo>(parse_number(text, 0, 65'535)); });
    flags.toggle("--trigger", "Assume that the owner triggers an epoch in the next block", trigger_);
    flags.toggle("--json", "Print JSON", forecast_.json);
    add_common(flags, /*needs_database=*/false);
    flags.on_parsed([&] {
      if (new_tempo_ && trigger_) throw CLI::ValidationError("give either --set-tempo or --trigger");
      if (new_tempo_ || trigger_) {
        forecast_.call = OwnerCall{
            parse_one_netuid(forecast_.netuids, trigger_ ? "--trigger" : "--set-tempo"), new_tempo_};
      }
      forecast_.epochs = epochs_.value_or(forecast_.call ? 3 : 1);
      choose(forecast_, HeadWatch::rarely);
    });
  }

  void add_cooldowns() {
    CommandFlags flags(app_, "cooldowns", "Show when the chain would accept each of a subnet owner's calls",
                       "  epochwatch cooldowns --netuid 3");
    flags
        .list("--netuid", "NETUID", "The subnet",
              [&](const Texts& texts) {
                cooldowns_.netuid = parse_one_netuid(parse_netuids(texts), "cooldowns");
              })
        ->required();
    flags.value("--at", "BLOCK", "Answer for the block after this one. Default: the finalized head",
                [&](const auto& text) { cooldowns_.at = parse_number(text, 0, kHighestBlockNumber); });
    flags.toggle("--json", "Print JSON", cooldowns_.json);
    add_common(flags, /*needs_database=*/false);
    flags.on_parsed([&] { choose(cooldowns_, HeadWatch::rarely); });
  }

  void add_wait() {
    CommandFlags flags(app_, "wait", "Return when a subnet's epoch, freeze or end of freeze is near",
                       "  epochwatch wait --netuid 3 --for epoch && ./read-metagraph\n"
                       "  epochwatch wait --netuid 3 --for open --call rho --timeout 3h && ./set-rho");
    flags
        .list("--netuid", "NETUID", "The subnet",
              [&](const Texts& texts) { wait_.goal.netuid = parse_one_netuid(parse_netuids(texts), "wait"); })
        ->required();
    flags
        .value("--for", "epoch|freeze|open",
               "Its next epoch, the start of its admin freeze, or the end of it",
               [&](const auto& text) {
                 wait_.goal.moment = static_cast<Moment>(parse_choice(text, {"epoch", "freeze", "open"}));
               })
        ->required();
    flags.value("--call", "NAME", "With --for open, also wait out this call's cooldown, as in sudo_set_rho",
                [&](const auto& text) { wait_.goal.call = parse_call_name(text); });
    flags.value("--lead", "BLOCKS", "Return this many blocks ahead, counted from the best block. Default: 0",
                [&](const auto& text) { wait_.goal.lead = parse_number(text, 0, kHighestBlockNumber); });
    flags.value("--timeout", "SECONDS", "Give up after this long, with status 4. Default: never",
                [&](const auto& text) {
                  wait_.timeout = parse_duration(text);
                  if (wait_.timeout == 0ms) throw std::invalid_argument("leave it out to wait for ever");
                });
    add_common(flags, /*needs_database=*/false);
    flags.on_parsed([&] {
      if (wait_.goal.call && wait_.goal.moment != Moment::open)
        throw CLI::ValidationError("--call needs --for open");
      choose(wait_, HeadWatch::best);
    });
  }

  CLI::App app_{"Chain indexer and epoch-schedule monitor for Bittensor's Subtensor.", "epochwatch"};
  Variables variables_ = take_own_variables();
  Timestamp now_ = current_time();
  Invocation result_;
  CheckCommand check_;
  RunCommand run_;
  BackfillCommand backfill_;
  ForecastCommand forecast_;
  CooldownsCommand cooldowns_;
  WaitCommand wait_;
  std::optional<std::string> webhook_url_;
  std::optional<WebhookFormat> webhook_format_;
  std::optional<std::size_t> epochs_;
  std::optional<Tempo> new_tempo_;
  bool trigger_ = false;
};

}  // namespace

std::variant<Invocation, ExitStatus> parse_command_line(int argc, const char* const* argv) {
  return CommandLine().parse(argc, argv);
}

}  // namespace epochwatch
