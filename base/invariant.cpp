#include "base/invariant.hpp"

#include <string>

namespace epochwatch {
namespace {

std::string place_of(const std::source_location& where) {
  const std::string_view path = where.file_name();
  return std::string(path.substr(path.rfind('/') + 1)) + ':' + std::to_string(where.line());
}

}  // namespace

BrokenInvariant::BrokenInvariant(std::string_view claim, const std::source_location& where)
    : std::logic_error("a bug in epochwatch: it should hold that " + std::string(claim) + " (" +
                       place_of(where) + ')') {}

}  // namespace epochwatch
