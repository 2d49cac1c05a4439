#include "cli/progress.hpp"

#include <algorithm>
#include <cmath>
#include <iostream>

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

std::chrono::milliseconds Progress::elapsed() const {
  return std::chrono::ceil<std::chrono::milliseconds>(Clock::now() - started_at_);
}

void Progress::update(std::uint64_t blocks_left, Milliseconds block_time) {
  if (blocks_left_ == 0 && blocks_left > 0) {
    total_blocks_ = 0;
    started_at_ = shown_at_ = Clock::now();
  }
  total_blocks_ = std::max(total_blocks_, blocks_left);
  blocks_left_ = blocks_left;
  const std::uint64_t done = new_blocks();
  if (done == 0 || Clock::now() - shown_at_ < (style_ == Style::bar ? 100ms : 5s)) return;
  shown_at_ = Clock::now();

  const auto days = [&](std::uint64_t blocks) {
    return std::chrono::duration<double>(block_time) * blocks / 24h;
  };
  const std::string in_days =
      days(total_blocks_) < 1 ? "" : fmt::format("{:.1f}/{:.1f} days, ", days(done), days(total_blocks_));
  const double per_second = static_cast<double>(done) / std::chrono::duration<double>(elapsed()).count();
  const std::chrono::seconds time_left(std::llround(static_cast<double>(blocks_left) / per_second));
  const std::string text =
      fmt::format("{}% {}{}/{} blocks, {:.{}f}/s, {} left", 100 * done / total_blocks_, in_days, done,
                  total_blocks_, per_second, per_second < 10 ? 1 : 0, format_duration(time_left));
  if (style_ == Style::bar) {
    std::cerr << fmt::format("{}[{:-<{}}] {}", kWipeLine, std::string(kBarCells * done / total_blocks_, '#'),
                             kBarCells, text);
  } else {
    spdlog::info("{}", text);
  }
}

}  // namespace epochwatch
