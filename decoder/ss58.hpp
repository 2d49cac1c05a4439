#pragma once

#include <string>
#include <string_view>

#include "decoder/bytes.hpp"

namespace epochwatch {

/// With Bittensor's network prefix, 42.
std::string to_ss58(const AccountId& account);

/// Throws std::invalid_argument, which says what is wrong with the address.
AccountId from_ss58(std::string_view address);

}  // namespace epochwatch
