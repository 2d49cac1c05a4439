#pragma once

// What the stores share in writing rows and reading them back.

#include <string>
#include <vector>

#include "base/containers.hpp"
#include "model/block_range.hpp"
#include "schema/database.hpp"
#include "schema/sql_text.hpp"

namespace epochwatch {

/// Runs `sql` with one array parameter for each column. Does nothing if there are no rows.
inline void write_rows(Database& database, const SqlRows& rows, const std::string& sql) {
  if (!rows.empty()) database.query(sql, rows);
}

/// Each row must hold a first and a last block.
inline std::vector<BlockRange> to_ranges(const std::vector<SqlRow>& rows) {
  return transformed(rows, [](const SqlRow& row) { return BlockRange{row.number(0), row.number(1)}; });
}

}  // namespace epochwatch
