#pragma once

// base/ has the helpers that any layer may use, and knows nothing about the chain. Start with printable()
// below, which makes text from a node or a user safe to show. url_text.hpp keeps a URL's secrets out of
// messages, and invariant.hpp has the assertions.

#include <cstddef>
#include <string>
#include <string_view>

namespace epochwatch {

/// Makes untrusted bytes safe for a terminal, a log, JSON and PostgreSQL: valid UTF-8 on one line. Line
/// breaks and tabs become spaces. Invalid bytes, other control characters and bidirectional controls become
/// U+FFFD. Text past `max_characters` becomes an ellipsis.
std::string printable(std::string_view bytes, std::size_t max_characters = 200);

/// Without spaces, tabs and line ends at either end.
std::string trim(std::string_view text);

/// Changes ASCII letters only.
std::string lower_case(std::string_view text);

}  // namespace epochwatch
