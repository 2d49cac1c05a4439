#include <spdlog/spdlog.h>

#include "cli/commands.hpp"
#include "exporters/http/http_api.hpp"
#include "exporters/webhook/announcements.hpp"
#include "indexer/head/monitor.hpp"

namespace epochwatch {

void execute(const RunCommand& command, const CommonFlags& flags, const std::stop_source& stop) {
  const ListenAddress& listen = command.listen;
  BoundedServer server(listen.host, listen.port);

  const auto announce_to_webhook = [&](const Batch& batch, const Outlook& outlook,
                                       std::span<const MissedReveal> missed) {
    if (!command.webhook) return std::vector<OutboxMessage>{};
    return announce(batch, outlook, missed, command.notify_netuids, command.webhook->destination);
  };
  Monitor monitor({.nodes = flags.nodes,
                   .rules = flags.rules,
                   .connection_string = flags.connection_string,
                   .hotkeys = command.hotkeys,
                   .from = command.from,
                   .announce = announce_to_webhook});

  std::optional<WebhookSender> sender;
  if (command.webhook) sender.emplace(*command.webhook, flags.connection_string);
  HttpApi api({.version = EPOCHWATCH_VERSION,
               .connection_string = flags.connection_string,
               .snapshot = [&] { return monitor.snapshot(); },
               .webhook = [&] { return sender ? std::optional{sender->status()} : std::nullopt; }});

  const bool is_ipv6 = listen.host.find(':') != std::string::npos;
  spdlog::info("epochwatch {} serves its status page and /metrics on http://{}:{}/", EPOCHWATCH_VERSION,
               is_ipv6 ? '[' + listen.host + ']' : listen.host, server.port());
  TaskGroup tasks(stop);
  monitor.start(tasks);
  if (sender) tasks.add([&](const std::stop_token& token) { sender->run(token); });
  tasks.add([&](const std::stop_token& token) {
    server.serve([&](const HttpRequest& request) { return api.answer(request); }, token);
  });
  tasks.join();
}

}  // namespace epochwatch
