#pragma once

// Values as PostgreSQL's text parameters. They travel beside a statement, and never become part of it.

#include <concepts>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/block_range.hpp"
#include "model/timestamp.hpp"

namespace epochwatch {

/// One array parameter.
class SqlArray {
 public:
  void add(std::string_view text);
  void add(Timestamp time) { add(format_time(time)); }
  void add(std::floating_point auto number) { add_decimal(number); }
  void add(std::integral auto number) { add_unquoted(std::to_string(+number)); }

  template <typename T>
  void add(const std::optional<T>& value) {
    if (value) {
      add(*value);
    } else {
      add_unquoted("NULL");
    }
  }

  [[nodiscard]] std::string text() const { return '{' + items_ + '}'; }

 private:
  void add_unquoted(std::string_view item);
  void add_decimal(double number);

  std::string items_;
};

template <typename Items>
std::string sql_array(const Items& items) {
  SqlArray array;
  for (const auto& item : items) array.add(item);
  return array.text();
}

/// Rows as one array parameter for each column, for `unnest`.
class SqlRows {
 public:
  explicit SqlRows(std::size_t columns) : columns_(columns) {}

  void add(const auto&... values) {
    std::size_t column = 0;
    (columns_.at(column++).add(values), ...);
    empty_ = false;
  }

  [[nodiscard]] bool empty() const { return empty_; }

  [[nodiscard]] const std::vector<SqlArray>& columns() const { return columns_; }

 private:
  std::vector<SqlArray> columns_;
  bool empty_ = true;
};

/// Appends a value as a statement's next parameter. A list becomes an array. A BlockRange becomes two
/// parameters, its first and its last block, and SqlRows become one array for each column.
template <typename Value>
void add_sql_param(std::vector<std::string>& params, const Value& value) {
  if constexpr (std::convertible_to<Value, std::string_view>) {
    params.emplace_back(std::string_view(value));
  } else if constexpr (std::integral<Value>) {
    params.push_back(std::to_string(+value));
  } else if constexpr (std::same_as<Value, Timestamp>) {
    params.push_back(format_time(value));
  } else if constexpr (std::same_as<Value, BlockRange>) {
    params.insert(params.end(), {std::to_string(value.first), std::to_string(value.last)});
  } else if constexpr (std::same_as<Value, SqlRows>) {
    for (const SqlArray& column : value.columns()) params.push_back(column.text());
  } else {
    params.push_back(sql_array(value));
  }
}

}  // namespace epochwatch
