#include <exception>
#include <stop_token>
#include <variant>

#include <curl/curl.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include "cli/flags.hpp"
#include "cli/signals.hpp"
#include "cli/terminal.hpp"
#include "indexer/rpc/rpc_client.hpp"

namespace epochwatch {
namespace {

void set_up_logging(const std::string& level) {
  spdlog::set_default_logger(spdlog::stderr_color_mt("epochwatch"));
  spdlog::set_level(spdlog::level::from_str(level));
  if (stderr_is_terminal()) {
    spdlog::set_pattern("\r\033[K%T %^%l%$: %v");  // wipes the progress bar
  } else {
    spdlog::set_pattern("%Y-%m-%dT%T.%eZ %l: %v", spdlog::pattern_time_type::utc);
  }
}

int fail(ExitStatus status, const std::string& message) {
  spdlog::error("{}", message);
  return status;
}

int invoke(const Invocation& invocation) {
  const std::stop_source stop;
  const SignalWatcher signals(stop, std::holds_alternative<RunCommand>(invocation.command));
  set_up_logging(invocation.log_level);
  for (const std::string& warning : invocation.warnings) spdlog::warn("{}", warning);
  for (const std::string& notice : invocation.notices) spdlog::info("{}", notice);
  curl_global_init(CURL_GLOBAL_DEFAULT);
  try {
    std::visit([&](const auto& command) { execute(command, invocation.flags, stop); }, invocation.command);
    return kSuccess;
  } catch (const Stopped&) {
    return signals.exit_status();
  } catch (const TroubleFound&) {
    return kTroubleFound;
  } catch (const TimedOut& error) {
    return fail(kTimedOut, error.what());
  } catch (const WrongUsage& error) {
    return fail(kWrongUsage, error.what());
  } catch (const NodesUnavailable& error) {
    return fail(kNoNode, error.what());
  } catch (const MissingBlock& error) {
    return fail(kFailure,
                std::string(error.what()) + ". For old blocks, add an archive node with --archive URL");
  } catch (const std::exception& error) {
    return fail(kFailure, error.what());
  }
}

}  // namespace
}  // namespace epochwatch

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only for lack of memory
  const auto parsed = epochwatch::parse_command_line(argc, argv);
  if (const auto* status = std::get_if<epochwatch::ExitStatus>(&parsed)) return *status;
  return epochwatch::invoke(std::get<epochwatch::Invocation>(parsed));
}
