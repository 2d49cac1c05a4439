#pragma once

// What holds for any value that a person typed, pasted or kept in a file.

#include <string>
#include <string_view>
#include <vector>

namespace epochwatch {

/// Without a byte-order mark, blanks, line ends and a pair of quotes around it all, which `docker --env-file`
/// and files from Windows leave in.
std::string unwrap(std::string_view text);

/// Without the blanks and quotes at its ends, paired or not. For the items of a list.
std::string trim_quotes(std::string_view text);

/// Keeps empty pieces.
std::vector<std::string> split_at(std::string_view text, std::string_view separators);

/// The items of all `texts`. Throws std::invalid_argument if there are texts and no item.
std::vector<std::string> split_items(const std::vector<std::string>& texts, std::string_view separators);

/// How many letters have to be added, removed or replaced to turn one text into the other.
std::size_t edit_distance(std::string_view one, std::string_view other);

/// Whether it is a 256-bit key in hex or a mnemonic, which no flag takes.
bool resembles_wallet_secret(std::string_view text);

/// Throws std::invalid_argument. It quotes `text` only if that is a short number, date or the like: any word
/// may be a password or a part of a mnemonic.
[[noreturn]] void reject_value(std::string_view text, std::string_view wanted);

}  // namespace epochwatch
