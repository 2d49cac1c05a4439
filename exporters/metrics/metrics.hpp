#pragma once

// exporters/metrics/ renders a Snapshot as Prometheus metrics, and keeps no state between scrapes. Start with
// render_metrics(): metrics.cpp has the monitor's, the chain's and the subnets' metrics, and
// hotkey_metrics.cpp has the watched hotkeys'.

#include <optional>
#include <string>
#include <string_view>

#include "exporters/webhook/webhook_sender.hpp"
#include "model/snapshot.hpp"

namespace epochwatch {

/// The Prometheus text page. docs/metrics.md describes each metric.
std::string render_metrics(const Snapshot& snapshot, std::string_view version,
                           const std::optional<WebhookStatus>& webhook);

}  // namespace epochwatch
