#include "cli/progress.hpp"

#include <cmath>
#include <iostream>
#include <utility>

#include <spdlog/spdlog.h>

#include "cli/terminal.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kBarCells = 20;
constexpr const char* kWipeLine = "\r\033[K";

}  // namespace

Progress::~Progress() {
  if (style_ == Style::bar) std::cerr << kWipeLine;
}

void Progress::update(const FillProgress& report) {
  const Clock::time_point now = Clock::now();
  if (std::exchange(blocks_left_, report.blocks_left) == 0) {
    done_blocks_ = 0;
    started_at_ = shown_at_ = now;
  }
  const std::uint64_t done = done_blocks_ += report.new_blocks;
  if (report.new_blocks == 0 || now - shown_at_ < (style_ == Style::bar ? 100ms : 5s)) return;
  shown_at_ = now;

  const std::uint64_t total = done + blocks_left_;
  const auto days = [&](std::uint64_t blocks) {
    return std::chrono::duration<double>(report.block_time) * blocks / 24h;
  };
  const std::string in_days =
      days(total) < 1 ? "" : fmt::format("{:.1f}/{:.1f} days, ", days(done), days(total));
  const double per_second =
      static_cast<double>(done) / std::chrono::duration<double>(now - started_at_).count();
  const std::chrono::seconds time_left(std::llround(static_cast<double>(blocks_left_) / per_second));
  const std::string text =
      fmt::format("{}% {}{}/{} blocks, {:.{}f}/s, {} left", 100 * done / total, in_days, done, total,
                  per_second, per_second < 10 ? 1 : 0, format_duration(time_left));
  if (style_ == Style::bar) {
    std::cerr << fmt::format("{}[{:-<{}}] {}", kWipeLine, std::string(kBarCells * done / total, '#'),
                             kBarCells, text);
  } else {
    spdlog::info("{}", text);
  }
}

std::jthread show_requests(NodePool& pool, std::uint64_t usual_requests) {
  return std::jthread([&pool, usual_requests](const std::stop_token& stop) {
    const bool is_terminal = stderr_is_terminal();
    try {
      for (sleep_for(is_terminal ? 1s : 5s, stop);; sleep_for(is_terminal ? 200ms : 5s, stop)) {
        std::uint64_t sent = 0;
        for (const NodeStatus& node : pool.status().nodes) sent += node.requests;
        const std::string text =
            fmt::format("reading the chain: request {} of about {}", sent, std::max(sent, usual_requests));
        if (is_terminal) {
          std::cerr << kWipeLine << text;
        } else {
          spdlog::info("{}", text);
        }
      }
    } catch (const Stopped&) {
      if (is_terminal) std::cerr << kWipeLine;
    }
  });
}

}  // namespace epochwatch
