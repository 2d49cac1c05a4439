#include <future>

#include <spdlog/spdlog.h>

#include "cli/commands.hpp"
#include "cli/progress.hpp"
#include "cli/version.hpp"
#include "exporters/http/http_api.hpp"
#include "exporters/webhook/message_queue.hpp"
#include "indexer/head/monitor.hpp"

namespace epochwatch {

void execute(const RunCommand& command, const CommonFlags& flags, const std::stop_source& stop) {
  const ListenAddress& listen = command.listen;
  BoundedServer server(listen.host, listen.port);

  Progress progress(Progress::Style::log_lines);
  MonitorOptions options{.nodes = flags.nodes,
                         .rules = flags.rules,
                         .writer = {flags.connection_string, command.watch},
                         .from = command.from,
                         .infer = command.infer,
                         .on_history_progress = [&](const FillProgress& report) { progress.update(report); }};
  if (command.webhook) {
    options.writer.announce = [&](Database& database, const News& news) {
      queue_messages(database, command.webhook->destination, command.notify_netuids, news);
    };
  }
  // The monitor begins by migrating the database, which may take long, so the server starts before it.
  std::optional<Monitor> monitor;
  std::promise<void> monitor_exists;
  const auto snapshot = [&, exists = monitor_exists.get_future().share()] {
    if (exists.wait_for(std::chrono::seconds(2)) == std::future_status::ready) return monitor->snapshot();
    return Snapshot{.problems = {"The database is being opened or migrated."}};
  };

  std::optional<WebhookSender> sender;
  if (command.webhook) sender.emplace(*command.webhook, flags.connection_string);
  HttpApi api({.version = EPOCHWATCH_VERSION,
               .connection_string = flags.connection_string,
               .snapshot = snapshot,
               .webhook = [&] { return sender ? std::optional{sender->status()} : std::nullopt; }});

  const bool is_ipv6 = listen.host.find(':') != std::string::npos;
  spdlog::info("{} serves its status page and /metrics on http://{}:{}/", describe_version(),
               is_ipv6 ? '[' + listen.host + ']' : listen.host, server.port());
  TaskGroup tasks(stop);
  tasks.add([&](const std::stop_token& token) {
    server.serve([&](const HttpRequest& request) { return api.answer(request); }, token);
  });
  monitor.emplace(std::move(options));
  monitor_exists.set_value();
  monitor->start(tasks);
  if (sender) tasks.add([&](const std::stop_token& token) { sender->run(token); });
  tasks.join();
}

}  // namespace epochwatch
