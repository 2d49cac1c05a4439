#include "indexer/rpc/json.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include <simdjson.h>

namespace epochwatch {
namespace {

template <typename Wanted, typename Variant>
const Wanted& require(const Variant& value, const char* what) {
  if (const auto* wanted = std::get_if<Wanted>(&value)) return *wanted;
  throw MalformedReply(std::string("expected ") + what);
}

/// Counts punctuation, a cheap upper bound on the number of values, before any memory is spent on parsing.
bool has_too_many_values(const std::string& text) {
  return text.size() > kMaxJsonValues &&
         static_cast<std::size_t>(std::ranges::count_if(text, [](char character) {
           return character == ',' || character == '[' || character == '{' || character == ':';
         })) > kMaxJsonValues;
}

}  // namespace

struct JsonBuilder {
  static Json build(simdjson::dom::element element) {
    Json json;
    if (element.is_string()) {
      json.value_ = std::string(element.get_string().value_unsafe());
    } else if (element.is_number()) {
      json.value_ = element.get_double().value_unsafe();
    } else if (element.is_bool()) {
      json.value_ = element.get_bool().value_unsafe();
    } else if (element.is_array()) {
      const simdjson::dom::array array = element.get_array().value_unsafe();
      auto& items = json.value_.emplace<std::vector<Json>>();
      items.reserve(array.size());
      for (const simdjson::dom::element item : array) items.push_back(build(item));
    } else if (element.is_object()) {
      const simdjson::dom::object members = element.get_object().value_unsafe();
      auto& object = json.value_.emplace<Json::Object>();
      for (const auto [key, value] : members) {
        object.keys.emplace_back(key);
        object.values.push_back(build(value));
      }
    }
    return json;
  }
};

Json Json::parse(const std::string& text) {
  if (text.size() > kMaxReplyBytes) throw ExcessiveReply(kReplyTooLarge);
  if (has_too_many_values(text)) throw ExcessiveReply("the reply holds more than 100,000 JSON values");

  thread_local simdjson::dom::parser parser;
  simdjson::error_code error = simdjson::SUCCESS;
  if (parser.capacity() < text.size() || parser.max_depth() != kMaxJsonDepth) {
    error = parser.allocate(text.size(), kMaxJsonDepth);
  }
  simdjson::dom::element root;
  if (error == simdjson::SUCCESS) error = parser.parse(text).get(root);
  if (error == simdjson::DEPTH_ERROR)
    throw ExcessiveReply("the reply's JSON is nested deeper than 32 levels");
  if (error != simdjson::SUCCESS) {
    throw MalformedReply(std::string("the reply is not JSON: ") + simdjson::error_message(error));
  }
  return JsonBuilder::build(root);
}

double Json::number() const {
  return require<double>(value_, "a number");
}

std::uint64_t Json::integer() const {
  constexpr std::uint64_t kMaxExact = std::uint64_t{1} << 53U;
  if (is_string() && string().starts_with("0x")) {
    const char* end = string().data() + string().size();
    std::uint64_t value = 0;
    const auto [stop, error] = std::from_chars(string().data() + 2, end, value, 16);
    if (error == std::errc{} && stop == end && value <= kMaxExact) return value;
  } else if (const double value = number(); value >= 0 && value <= kMaxExact && value == std::floor(value)) {
    return static_cast<std::uint64_t>(value);
  }
  throw MalformedReply("expected a whole number");
}

const std::string& Json::string() const {
  return require<std::string>(value_, "a string");
}

const std::vector<Json>& Json::items() const {
  return require<std::vector<Json>>(value_, "an array");
}

const Json& Json::at(std::size_t index) const {
  if (index >= items().size()) throw MalformedReply("an array is too short");
  return items()[index];
}

const Json* Json::find(std::string_view key) const {
  const auto* object = std::get_if<Object>(&value_);
  if (object == nullptr) return nullptr;
  const auto found = std::ranges::find(object->keys, key);
  return found == object->keys.end() ? nullptr : &object->values[found - object->keys.begin()];
}

const Json& Json::at(std::string_view key) const {
  if (const Json* value = find(key)) return *value;
  throw MalformedReply("expected an object with the key " + std::string(key));
}

Json Json::take(std::string_view key) {
  return std::move(const_cast<Json&>(at(key)));
}

}  // namespace epochwatch
