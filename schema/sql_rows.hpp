#pragma once

// What the stores share in writing rows and reading them back.

#include <optional>
#include <string>
#include <vector>

#include "model/block_range.hpp"
#include "schema/database.hpp"
#include "schema/sql_text.hpp"

namespace epochwatch {

/// Runs `sql` with one array parameter for each column. Does nothing if there are no rows.
inline void write_rows(Database& database, const SqlRows& rows, const std::string& sql) {
  if (!rows.empty()) database.query(sql, rows.params());
}

/// Each row must hold a first and a last block.
inline std::vector<BlockRange> to_ranges(const std::vector<SqlRow>& rows) {
  std::vector<BlockRange> ranges;
  ranges.reserve(rows.size());
  for (const SqlRow& row : rows) ranges.push_back({row.number(0), row.number(1)});
  return ranges;
}

inline std::optional<bool> optional_flag(const SqlRow& row, std::size_t column) {
  return row.values.at(column) ? std::optional{row.flag(column)} : std::nullopt;
}

}  // namespace epochwatch
