#include "cli/history_bound.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "base/text.hpp"
#include "cli/typed_text.hpp"
#include "cli/values.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kDecimalDigits = "0123456789";

/// Consumes text from the front. Once a required part is missing, complete() stays false.
class TimeScanner {
 public:
  explicit TimeScanner(std::string_view text) : rest_(text) {}

  bool skip(std::string_view word) {
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  std::string_view take_all(std::string_view characters, std::size_t most = std::string_view::npos) {
    const std::string_view taken = rest_.substr(0, std::min(rest_.find_first_not_of(characters), most));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  void require(bool found) { failed_ = failed_ || !found; }

  int number(std::size_t fewest_digits, std::size_t most_digits, int max) {
    const std::string_view digits = take_all(kDecimalDigits, most_digits);
    int value = 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), value);
    require(digits.size() >= fewest_digits && value <= max);
    return value;
  }

  double decimal() {
    const std::string_view digits = take_all("0123456789.");
    double value = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    require(error == std::errc{} && end == digits.data() + digits.size());
    return value;
  }

  [[nodiscard]] bool before(std::string_view characters) const {
    return rest_.find_first_of(characters) == 0;
  }
  [[nodiscard]] bool complete() const { return !failed_ && rest_.empty(); }

 private:
  std::string_view rest_;
  bool failed_ = false;
};

std::chrono::milliseconds scan_time_of_day(TimeScanner& scanner) {
  std::chrono::milliseconds time = std::chrono::hours(scanner.number(1, 2, 23));
  scanner.require(scanner.skip(":"));
  time += std::chrono::minutes(scanner.number(2, 2, 59));
  if (!scanner.skip(":")) return time;
  time += std::chrono::seconds(scanner.number(2, 2, 59));
  if (scanner.before(".")) time += std::chrono::milliseconds(std::llround(scanner.decimal() * 1000));
  return time;
}

std::chrono::minutes scan_utc_offset(TimeScanner& scanner) {
  scanner.take_all(" ");
  if (scanner.skip("z")) return {};
  if (!scanner.skip("utc")) scanner.skip("gmt");
  const bool west = scanner.skip("-");
  if (!west && !scanner.skip("+")) return {};
  std::chrono::minutes offset = std::chrono::hours(scanner.number(1, 2, 14));
  if (scanner.skip(":") || scanner.before(kDecimalDigits))
    offset += std::chrono::minutes(scanner.number(2, 2, 59));
  return west ? -offset : offset;
}

/// The year comes first, as 01/02/2026 is a different day in different countries.
std::optional<Timestamp> read_calendar_time(std::string_view text) {
  TimeScanner scanner(text);
  const std::chrono::year year(scanner.number(4, 4, 9999));
  scanner.require(scanner.skip("-") || scanner.skip("/"));
  const std::chrono::month month(static_cast<unsigned>(scanner.number(1, 2, 12)));
  scanner.require(scanner.skip("-") || scanner.skip("/"));
  const std::chrono::day day(static_cast<unsigned>(scanner.number(1, 2, 31)));
  const std::chrono::year_month_day date(year, month, day);
  if (!date.ok() || year < std::chrono::year(1970)) return std::nullopt;

  Timestamp time = std::chrono::sys_days(date);
  if (scanner.skip("t") || (!scanner.take_all(" ").empty() && scanner.before(kDecimalDigits)))
    time += scan_time_of_day(scanner);
  time -= scan_utc_offset(scanner);
  return scanner.complete() ? std::optional(time) : std::nullopt;
}

/// 0 for an unknown unit.
double seconds_in_unit(std::string_view unit) {
  struct Unit {
    std::array<std::string_view, 3> names;
    double seconds;
  };
  constexpr std::array<Unit, 5> kAgeUnits{{{{"s", "sec", "second"}, 1},
                                           {{"m", "min", "minute"}, 60},
                                           {{"h", "hr", "hour"}, 3600},
                                           {{"d", "day", "day"}, 86'400},
                                           {{"w", "wk", "week"}, 7 * 86'400}}};
  if (unit.size() > 2 && unit.ends_with('s')) unit.remove_suffix(1);
  for (const auto& [names, seconds] : kAgeUnits) {
    if (std::ranges::find(names, unit) != names.end()) return seconds;
  }
  return 0;
}

std::optional<std::chrono::milliseconds> read_age(std::string_view text) {
  constexpr double kOldestSeconds = 50 * 365.0 * 86'400;
  TimeScanner scanner(text);
  double seconds = 0;
  do {
    const double count = scanner.decimal();
    scanner.take_all(" ");
    const double unit = seconds_in_unit(scanner.take_all("abcdefghijklmnopqrstuvwxyz"));
    scanner.require(unit > 0);
    seconds += count * unit;
    scanner.take_all(" ");
  } while (scanner.before(kDecimalDigits));
  scanner.skip("ago");
  if (!scanner.complete() || seconds > kOldestSeconds) return std::nullopt;
  return std::chrono::milliseconds(std::llround(seconds * 1000));
}

}  // namespace

HistoryBound parse_history_bound(std::string_view text, BlockNumber lowest_block, Timestamp now) {
  const std::string written = lower_case(trim(text));
  if (written.find_first_not_of("0123456789,_ #+") == std::string::npos)
    return parse_number(text, lowest_block, kHighestBlockNumber);
  if (written == "now") return now;
  if (const auto time = read_calendar_time(written)) return *time;
  if (const auto age = read_age(written)) {
    if (text.find('M') != std::string_view::npos && written.find("min") == std::string::npos)
      throw std::invalid_argument("M may mean minutes, months or millions. Write 90m, 30d or 8,000,000");
    return now - *age;
  }
  reject_value(text,
               "a block, a time such as 2026-11-01 or 2026-11-01T12:00:00Z, or an age such as 30d or 12h");
}

}  // namespace epochwatch
