#include "base/log.hpp"

#include <mutex>
#include <set>

#include <spdlog/spdlog.h>

namespace epochwatch {

void warn_once(const std::string& text) {
  constexpr std::size_t kMaxRemembered = 10'000;
  static std::mutex mutex;
  static std::set<std::string> said;
  const std::scoped_lock lock(mutex);
  if (said.size() == kMaxRemembered) said.clear();
  if (said.insert(text).second) spdlog::warn("{}", text);
}

}  // namespace epochwatch
