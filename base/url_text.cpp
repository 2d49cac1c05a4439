#include "base/url_text.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <memory>
#include <new>
#include <vector>

#include <curl/curl.h>
#include <sodium/utils.h>

#include "base/text.hpp"

namespace epochwatch {
namespace {

/// Never hidden: these words are common in URLs, and in the error messages of nodes and webhook receivers.
constexpr std::array<std::string_view, 22> kPublicUrlWords{
    "api",   "apikey",   "channel", "chat",  "hook", "hooks", "id", "key",  "message", "rpc",      "send",
    "slack", "services", "thread",  "token", "true", "v1",    "v2", "wait", "webhook", "webhooks", "ws"};

bool is_url_word_byte(char character) {
  const auto byte = static_cast<unsigned char>(character);
  return byte >= 0x80 || std::isalnum(byte) != 0;
}

std::string as_basic_authentication(const std::string& credentials) {
  std::string text(sodium_base64_encoded_len(credentials.size(), sodium_base64_VARIANT_ORIGINAL), '\0');
  return sodium_bin2base64(text.data(), text.size(),
                           reinterpret_cast<const unsigned char*>(credentials.data()), credentials.size(),
                           sodium_base64_VARIANT_ORIGINAL);
}

void add_pieces(std::vector<std::string>& pieces, std::string_view text, bool (*is_part_of_piece)(char)) {
  pieces.emplace_back();
  for (const char character : text) {
    if (is_part_of_piece(character)) {
      pieces.back() += character;
    } else {
      pieces.emplace_back();
    }
  }
}

/// The words to hide, in lower case: each part of the credentials, path and query, and each run of letters
/// and digits in those parts. The runs still match when a server escapes the punctuation differently.
std::vector<std::string> secret_url_words(const std::string& url) {
  if (url.empty()) return {};
  const std::size_t start = url.find("://") + 3;
  const std::size_t path = std::min(url.find_first_of("/?#", start), url.size());
  std::string secrets = url.substr(path);
  std::vector<std::string> words;
  if (const std::size_t at = url.rfind('@', path); at != std::string::npos) {
    const std::string credentials = url.substr(start, at - start);
    const std::string sent =
        percent_decode(credentials) + (credentials.find(':') == std::string::npos ? ":" : "");
    secrets += ' ' + credentials + ' ' + words.emplace_back(lower_case(as_basic_authentication(sent)));
  }
  secrets = lower_case(secrets + ' ' + percent_decode(secrets));
  add_pieces(words, secrets, is_url_word_byte);
  add_pieces(words, secrets, [](char character) {
    return std::string_view("/?#&=: ").find(character) == std::string_view::npos;
  });
  std::erase_if(words, [](const std::string& word) {
    return word.empty() || std::ranges::find(kPublicUrlWords, word) != kPublicUrlWords.end();
  });
  return words;
}

}  // namespace

std::string percent_decode(std::string_view text) {
  if (text.empty()) return "";  // curl takes a length of 0 to mean "up to a NUL"
  int size = 0;
  const std::unique_ptr<char, decltype(&curl_free)> decoded(
      curl_easy_unescape(nullptr, text.data(), static_cast<int>(text.size()), &size), curl_free);
  if (!decoded) throw std::bad_alloc();
  return {decoded.get(), static_cast<std::size_t>(size)};
}

std::optional<std::string> query_value(const std::string& url, std::string_view name) {
  const std::string_view text = std::string_view(url).substr(0, url.find('#'));
  for (std::size_t at = text.find('?'); at != std::string_view::npos; at = text.find('&', at + 1)) {
    const std::string_view pair = text.substr(at + 1, text.find('&', at + 1) - at - 1);
    if (pair.starts_with(std::string(name) + '=')) return percent_decode(pair.substr(name.size() + 1));
  }
  return std::nullopt;
}

std::string hide_url_secrets(std::string_view text, const std::string& url) {
  constexpr std::size_t kShortestUnlikelyWord = 4;
  // Mark every secret before replacing any, because secrets may overlap.
  const std::string lower = lower_case(text);
  std::vector<bool> hidden(text.size());
  for (const std::string& word : secret_url_words(url)) {
    for (std::size_t at = lower.find(word); at != std::string::npos; at = lower.find(word, at + 1)) {
      const bool alone =
          (at == 0 || !is_url_word_byte(lower[at - 1])) && !is_url_word_byte(lower[at + word.size()]);
      if (alone || word.size() >= kShortestUnlikelyWord)
        std::fill_n(hidden.begin() + static_cast<std::ptrdiff_t>(at), word.size(), true);
    }
  }
  std::string shown;
  // Where the last *** in `shown` ends, while only punctuation has followed. Adjacent secrets share one ***.
  std::optional<std::size_t> secret_end;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (!hidden[at]) {
      shown += text[at];
      if (is_url_word_byte(text[at]) || text[at] == ' ') secret_end.reset();
    } else if (secret_end) {
      shown.resize(*secret_end);
    } else {
      secret_end = shown.append("***").size();
    }
  }
  return shown;
}

}  // namespace epochwatch
