#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "model/timestamp.hpp"

namespace epochwatch {

bool stderr_is_terminal();
/// Whether standard output is a terminal whose user has not declined colour, by NO_COLOR or TERM=dumb.
bool stdout_takes_colour();

/// Writes to standard output. Throws if the write fails, unless the reader has merely closed the pipe.
void print_result(std::string_view text);

/// The two largest units, such as "4m 12s" or "2d 03h".
std::string format_duration(std::chrono::milliseconds duration);
/// The time that is left, or "now".
inline std::string countdown(Timestamp time, Timestamp now) {
  return time > now ? format_duration(time - now) : "now";
}

/// Such as "2026-12-18 10:15:36", in UTC.
std::string format_short_time(Timestamp time);

/// Shortens text that printable() has cleaned to at most `cells` terminal cells, ending in an ellipsis.
std::string clip_to_width(const std::string& text, std::size_t cells);

/// Breaks text at spaces into indented lines of up to 80 cells.
std::string wrap_lines(std::string_view text, std::size_t indent = 0);

/// "1 block" or "2 blocks".
std::string format_blocks(std::uint64_t count);

/// Columns that are as wide as their widest cell.
class Table {
 public:
  enum class Align : std::uint8_t { left, right };
  struct Column {
    std::string title;
    Align align = Align::left;
  };

  explicit Table(std::vector<Column> columns) : columns_(std::move(columns)) {}

  void add_row(std::vector<std::string> cells) { rows_.push_back(std::move(cells)); }

  /// Leaves out the columns that are empty in every row.
  [[nodiscard]] std::string text() const;

 private:
  std::vector<Column> columns_;
  std::vector<std::vector<std::string>> rows_;
};

}  // namespace epochwatch
