#pragma once

// What C++20's containers and ranges lack.

#include <algorithm>
#include <functional>
#include <iterator>
#include <set>
#include <type_traits>
#include <vector>

namespace epochwatch {

template <typename Item>
void append(std::vector<Item>& items, std::vector<Item> more) {
  std::ranges::move(more, std::back_inserter(items));
}

/// The result of `project`, which may be a pointer to a member, for each of the items.
auto transformed(const auto& items, const auto& project) {
  std::vector<std::remove_cvref_t<decltype(std::invoke(project, *std::begin(items)))>> results;
  results.reserve(std::size(items));
  for (const auto& item : items) results.push_back(std::invoke(project, item));
  return results;
}

bool contains_all(const auto& items, const auto& wanted) {
  const std::set known(std::begin(items), std::end(items));
  return std::ranges::all_of(wanted, [&](const auto& item) { return known.contains(item); });
}

/// The key's value in the map, or null.
template <typename Map>
const typename Map::mapped_type* find_value(const Map& map, const typename Map::key_type& key) {
  const auto found = map.find(key);
  return found == map.end() ? nullptr : &found->second;
}

/// The key's value in the map, or an empty value.
template <typename Map>
typename Map::mapped_type value_or_empty(const Map& map, const typename Map::key_type& key) {
  const auto* value = find_value(map, key);
  return value != nullptr ? *value : typename Map::mapped_type{};
}

}  // namespace epochwatch
