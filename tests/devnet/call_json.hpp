#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include <nlohmann/json_fwd.hpp>

#include "devnet/call.hpp"

namespace epochwatch::devnet {

using Json = nlohmann::json;

std::string_view to_string(CallKind kind);

/// These throw std::invalid_argument, or the JSON library's errors, for what they do not understand.
std::uint64_t parse_number(const Json& value, std::string_view name, std::uint64_t max);
Call parse_call(const Json& object);
/// The calls in a file, by block.
std::multimap<BlockNumber, Call> read_script(const std::string& path);

}  // namespace epochwatch::devnet
