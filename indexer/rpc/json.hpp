#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace epochwatch {

inline constexpr std::size_t kMaxReplyBytes = std::size_t{16} << 20U;
inline constexpr const char* kReplyTooLarge = "the reply is larger than 16 MiB";
inline constexpr std::size_t kMaxJsonDepth = 32;
inline constexpr std::size_t kMaxJsonValues = 100'000;

/// A node's reply is not JSON, is past a limit, or has not the shape that was asked for.
class MalformedReply : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A reply exceeds one of the limits above.
class ExcessiveReply : public MalformedReply {
 public:
  using MalformedReply::MalformedReply;
};

/// A parsed reply that owns its text, so that it can pass between threads. Accessors throw MalformedReply.
///
/// It is a copy of simdjson's result, because keeping a simdjson document for each reply costs a backfill a
/// tenth more processor time.
class Json {
 public:
  static Json parse(const std::string& text);

  [[nodiscard]] bool is_null() const { return std::holds_alternative<std::monostate>(value_); }
  [[nodiscard]] bool is_true() const {
    return std::holds_alternative<bool>(value_) && std::get<bool>(value_);
  }
  [[nodiscard]] bool is_number() const { return std::holds_alternative<double>(value_); }
  [[nodiscard]] bool is_string() const { return std::holds_alternative<std::string>(value_); }

  [[nodiscard]] double number() const;
  /// A whole number from 0 to 2^53, which may also come as a hex string.
  [[nodiscard]] std::uint64_t integer() const;
  [[nodiscard]] const std::string& string() const;
  [[nodiscard]] const std::vector<Json>& items() const;
  [[nodiscard]] const Json& at(std::size_t index) const;

  /// Null if this is no object, or lacks the key.
  [[nodiscard]] const Json* find(std::string_view key) const;
  [[nodiscard]] const Json& at(std::string_view key) const;
  [[nodiscard]] Json take(std::string_view key);

 private:
  friend struct JsonBuilder;

  struct Object {
    std::vector<std::string> keys;
    std::vector<Json> values;
  };

  std::variant<std::monostate, bool, double, std::string, std::vector<Json>, Object> value_;
};

}  // namespace epochwatch
