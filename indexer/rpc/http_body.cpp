#include "indexer/rpc/http_body.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <sstream>

#include "base/text.hpp"

namespace epochwatch {
namespace {

std::string_view text_after(std::string_view text, std::string_view mark) {
  const std::size_t at = text.find(mark);
  return at == std::string_view::npos ? "" : text.substr(at + mark.size());
}

HttpBody join_chunks(std::string_view rest) {
  HttpBody body;
  for (std::size_t size = 0; std::from_chars(rest.begin(), rest.end(), size, 16).ec == std::errc();) {
    if (size == 0) return {body.text, true};
    rest = text_after(rest, "\r\n");
    body.text += rest.substr(0, size);
    rest = text_after(rest.substr(std::min(size, rest.size())), "\r\n");
  }
  return body;
}

std::string without_tags(std::string_view page) {
  std::string text;
  while (!page.empty()) {
    text += std::string(page.substr(0, page.find('<'))) + ' ';
    page = text_after(page, "<");
    if (page.starts_with("style")) page = text_after(page, "</style");
    if (page.starts_with("script")) page = text_after(page, "</script");
    page = text_after(page, ">");
  }
  return text;
}

}  // namespace

HttpBody find_http_body(std::string_view response, const std::string& content_length,
                        const std::string& transfer_encoding) {
  const std::string_view rest = text_after(response, "\r\n\r\n");
  if (lower_case(transfer_encoding).ends_with("chunked")) return join_chunks(rest);
  if (content_length.empty()) return {std::string(rest), false};
  const std::size_t size = std::strtoull(content_length.c_str(), nullptr, 10);
  return {std::string(rest.substr(0, size)), rest.size() >= size};
}

std::string words_of_body(std::string_view body) {
  const std::string text = trim(body);
  std::istringstream words(text.starts_with('<') ? without_tags(text) : text);
  std::string line;
  for (std::string word; words >> word;) line += (line.empty() ? "" : " ") + word;
  return line;
}

}  // namespace epochwatch
