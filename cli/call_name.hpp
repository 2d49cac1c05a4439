#pragma once

#include <span>
#include <string_view>

#include "predictor/admission.hpp"

namespace epochwatch {

/// Returns the text, or throws std::invalid_argument if no chain could have a call of that name.
std::string parse_call_name(const std::string& text);

/// The call that a person means by `AdminUtils.sudo_set_rho`, `sudo_set_rho` or `rho`, or by the name of its
/// cooldown, in any case. Throws WrongUsage with the nearest names.
const CallTerms& find_call(std::span<const CallTerms> calls, std::string_view typed);

}  // namespace epochwatch
