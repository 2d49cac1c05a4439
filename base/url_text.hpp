#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace epochwatch {

std::string percent_decode(std::string_view text);

/// The decoded value of a parameter in the URL's query.
std::optional<std::string> query_value(const std::string& url, std::string_view name);

/// Replaces any part of the URL's credentials, path or query in `text` with ***. Error pages often echo them.
std::string hide_url_secrets(std::string_view text, const std::string& url);

}  // namespace epochwatch
