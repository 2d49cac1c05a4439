#pragma once

// Also compiled as C++17, by websocket.cpp.

#include <string>
#include <string_view>

namespace epochwatch {

struct HttpBody {
  std::string text;
  bool complete = false;  // always false for a body that only the end of the connection delimits
};

/// Extracts the body from an HTTP/1.1 response that may still be arriving, given two of its headers. Needed
/// because websocketpp stops reading a refused handshake at the end of the headers.
HttpBody find_http_body(std::string_view response, const std::string& content_length,
                        const std::string& transfer_encoding);

/// The body as one line of text, without the markup if it is HTML.
std::string words_of_body(std::string_view body);

}  // namespace epochwatch
