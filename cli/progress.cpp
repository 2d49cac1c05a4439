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
  if (stderr_is_terminal()) std::cerr << kWipeLine;
}

std::chrono::milliseconds Progress::elapsed() const {
  return std::chrono::ceil<std::chrono::milliseconds>(Clock::now() - started_at_);
}

void Progress::update(std::uint64_t blocks_left) {
  first_blocks_left_ = std::max(first_blocks_left_.value_or(0), blocks_left);
  blocks_left_ = blocks_left;
  if (new_blocks() == 0 || Clock::now() - shown_at_ < (stderr_is_terminal() ? 100ms : 5s)) return;
  shown_at_ = Clock::now();

  const std::uint64_t done = total_blocks_ - blocks_left;
  const double per_second =
      static_cast<double>(new_blocks()) / std::chrono::duration<double>(elapsed()).count();
  const std::chrono::seconds time_left(std::llround(static_cast<double>(blocks_left) / per_second));
  const std::string text =
      fmt::format("{}% {}/{} blocks, {:.{}f}/s, {} left", 100 * done / total_blocks_, done, total_blocks_,
                  per_second, per_second < 10 ? 1 : 0, format_duration(time_left));
  if (stderr_is_terminal()) {
    std::cerr << fmt::format("{}[{:-<{}}] {}", kWipeLine, std::string(kBarCells * done / total_blocks_, '#'),
                             kBarCells, text);
  } else {
    spdlog::info("{}", text);
  }
}

}  // namespace epochwatch
