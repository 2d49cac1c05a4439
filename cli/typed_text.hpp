#pragma once

// Helpers for text that a person typed, pasted or kept in a file.

#include <string>
#include <string_view>
#include <vector>

namespace epochwatch {

/// Strips a byte-order mark, surrounding whitespace and one pair of enclosing quotes, which `docker
/// --env-file` and files from Windows leave in.
std::string unwrap(std::string_view text);

/// Without the blanks and quotes at its ends, paired or not. For the items of a list.
std::string trim_quotes(std::string_view text);

/// Keeps empty pieces.
std::vector<std::string> split_at(std::string_view text, std::string_view separators);

/// Splits each text, and trims the items. Throws std::invalid_argument if texts are given but all are empty.
std::vector<std::string> split_items(const std::vector<std::string>& texts, std::string_view separators);

/// How many letters have to be added, removed or replaced to turn one text into the other.
std::size_t edit_distance(std::string_view one, std::string_view other);

/// Whether the text looks like a 256-bit key in hex or a mnemonic. No flag takes either.
bool resembles_wallet_secret(std::string_view text);

/// Throws std::invalid_argument, saying that `text` is not `wanted`. The message quotes `text` only if it is
/// a short number, a date or the like, because any word may be a password or part of a mnemonic.
[[noreturn]] void reject_value(std::string_view text, std::string_view wanted);

}  // namespace epochwatch
