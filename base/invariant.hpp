#pragma once

// Assertions that stay on in every build, and throw instead of aborting.

#include <source_location>
#include <stdexcept>
#include <string_view>

namespace epochwatch {

/// A bug in epochwatch. No input, node or database should be able to cause one.
class BrokenInvariant : public std::logic_error {
 public:
  BrokenInvariant(std::string_view claim, const std::source_location& where);
};

inline void invariant(bool holds, std::string_view claim,
                      const std::source_location& where = std::source_location::current()) {
  if (!holds) throw BrokenInvariant(claim, where);
}

/// Dereferences a pointer or an optional that only a bug could leave empty.
template <typename Maybe>
auto& present(const Maybe& maybe, std::string_view claim,
              const std::source_location& where = std::source_location::current()) {
  invariant(static_cast<bool>(maybe), claim, where);
  return *maybe;
}

}  // namespace epochwatch
