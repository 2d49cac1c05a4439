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

}  // namespace epochwatch
