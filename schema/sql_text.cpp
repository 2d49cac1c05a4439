#include "schema/sql_text.hpp"

#include <fmt/core.h>

namespace epochwatch {

void SqlArray::add(std::string_view text) {
  add_unquoted("\"");
  for (const char character : text) {
    if (character == '"' || character == '\\') items_ += '\\';
    items_ += character;
  }
  items_ += '"';
}

void SqlArray::add_unquoted(std::string_view item) {
  if (!items_.empty()) items_ += ',';
  items_ += item;
}

void SqlArray::add_decimal(double number) {
  add_unquoted(fmt::format("{}", number));
}

}  // namespace epochwatch
