#include "cli/terminal.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>
#include <utility>

#include <fmt/core.h>
#include <unistd.h>

#include "base/text.hpp"
#include "cli/typed_text.hpp"

namespace epochwatch {
namespace {

/// The width in terminal cells. fmt has no public function for this, so it is derived from fmt's padding.
std::size_t display_width(const std::string& text) {
  const std::size_t room = (2 * text.size()) + 1;
  return room - (fmt::formatted_size("{:<{}}", text, room) - text.size());
}

}  // namespace

bool stderr_is_terminal() {
  return isatty(STDERR_FILENO) == 1;
}

bool stdout_takes_colour() {
  const auto value_of = [](const char* name) -> std::string_view {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): no thread sets a variable
    return value == nullptr ? "" : value;
  };
  return isatty(STDOUT_FILENO) == 1 && value_of("NO_COLOR").empty() && value_of("TERM") != "dumb";
}

void print_result(std::string_view text) {
  const bool written =
      std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0;
  if (!written && errno != EPIPE)
    throw std::system_error(errno, std::generic_category(), "cannot write the result");
}

std::string format_duration(std::chrono::milliseconds duration) {
  const std::int64_t seconds = std::chrono::round<std::chrono::seconds>(duration).count();
  if (seconds < 60) return fmt::format("{}s", seconds);
  if (seconds < 3600) return fmt::format("{}m {:02}s", seconds / 60, seconds % 60);
  if (seconds < 86'400) return fmt::format("{}h {:02}m", seconds / 3600, seconds / 60 % 60);
  return fmt::format("{}d {:02}h", seconds / 86'400, seconds / 3600 % 24);
}

std::string format_short_time(Timestamp time) {
  std::string text = format_time(time).substr(0, std::string_view("YYYY-MM-DDThh:mm:ss").size());
  std::ranges::replace(text, 'T', ' ');
  return text;
}

std::string clip_to_width(const std::string& text, std::size_t cells) {
  std::string clipped = text;
  for (std::size_t characters = cells; display_width(clipped) > cells;)
    clipped = printable(text, --characters);
  return clipped;
}

std::string wrap_lines(std::string_view text, std::size_t indent) {
  constexpr std::size_t kLineCells = 80;
  std::string lines;
  std::string line;
  const auto end_line = [&] { lines += std::string(indent, ' ') + std::exchange(line, "") + '\n'; };
  for (const std::string& word : split_at(text, " ")) {
    if (!line.empty() && indent + display_width(line) + 1 + display_width(word) > kLineCells) end_line();
    line += (line.empty() ? "" : " ") + word;
  }
  end_line();
  return lines;
}

std::string format_blocks(std::uint64_t count) {
  return fmt::format("{} block{}", count, count == 1 ? "" : "s");
}

std::string Table::text() const {
  std::vector<std::string> lines(rows_.size() + 1);
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    std::size_t width = 0;
    for (const auto& row : rows_) width = std::max(width, display_width(row.at(column)));
    if (width == 0) continue;
    const auto& [title, align] = columns_[column];
    width = std::max(width, title.size());
    for (std::size_t line = 0; line < lines.size(); ++line) {
      const std::string& cell = line == 0 ? title : rows_[line - 1][column];
      const std::string padding(width - display_width(cell), ' ');
      lines[line] += (align == Align::left ? cell + padding : padding + cell) + "  ";
    }
  }
  std::string text;
  for (const std::string& line : lines) text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  return text;
}

}  // namespace epochwatch
