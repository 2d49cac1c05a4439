#pragma once

// For this folder's sources only.

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

namespace epochwatch {

using Labels = std::vector<prometheus::ClientMetric::Label>;

inline Labels with(Labels labels, std::string name, std::string_view value) {
  labels.push_back({std::move(name), std::string(value)});
  return labels;
}

inline double seconds(std::chrono::milliseconds duration) {
  return std::chrono::duration<double>(duration).count();
}

/// The metrics of one scrape. Built afresh each time, so a dissolved subnet leaves no stale series.
class MetricPage {
 public:
  template <typename Number>
  void gauge(std::string_view name, std::string_view help, Number value, const Labels& labels = {}) {
    add(name, help, prometheus::MetricType::Gauge, labels).gauge.value = static_cast<double>(value);
  }

  template <typename Number>
  void gauge(std::string_view name, std::string_view help, const std::optional<Number>& value,
             const Labels& labels = {}) {
    if (value) gauge(name, help, *value, labels);
  }

  void counter(std::string_view name, std::string_view help, std::uint64_t value, const Labels& labels = {}) {
    add(name, help, prometheus::MetricType::Counter, labels).counter.value = static_cast<double>(value);
  }

  void summary(std::string_view name, std::string_view help, std::uint64_t count, double sum,
               const Labels& labels) {
    add(name, help, prometheus::MetricType::Summary, labels).summary = {.sample_count = count,
                                                                        .sample_sum = sum};
  }

  [[nodiscard]] std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  prometheus::ClientMetric& add(std::string_view name, std::string_view help, prometheus::MetricType type,
                                const Labels& labels) {
    const auto [place, is_new] = places_.try_emplace(name, families_.size());
    if (is_new) families_.push_back({.name = std::string(name), .help = std::string(help), .type = type});
    prometheus::ClientMetric& metric = families_[place->second].metric.emplace_back();
    metric.label = labels;
    return metric;
  }

  std::vector<prometheus::MetricFamily> families_;
  std::map<std::string_view, std::size_t> places_;
};

}  // namespace epochwatch
