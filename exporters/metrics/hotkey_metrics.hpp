#pragma once

#include "exporters/metrics/metric_page.hpp"
#include "model/snapshot.hpp"

namespace epochwatch {

/// The watched hotkeys, and drand.
void add_hotkey_metrics(MetricPage& page, const Stored& stored);

}  // namespace epochwatch
