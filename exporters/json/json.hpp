#pragma once

// Include this only within exporters/, as nlohmann/json.hpp is slow to compile.

#include <optional>
#include <string>

#include <nlohmann/json.hpp>

namespace epochwatch {

using JsonOut = nlohmann::ordered_json;

template <typename T>
JsonOut or_null(const std::optional<T>& value) {
  return value ? JsonOut(*value) : JsonOut(nullptr);
}

inline JsonOut or_null(const std::string& text) {
  return text.empty() ? JsonOut(nullptr) : JsonOut(text);
}

inline std::string dump(const JsonOut& json) {
  return json.dump(-1, ' ', false, JsonOut::error_handler_t::replace);
}

}  // namespace epochwatch
