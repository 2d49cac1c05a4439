#pragma once

// Also compiled as C++17, by websocket.cpp.

#include <string>
#include <string_view>

namespace epochwatch {

struct HttpBody {
  std::string text;
  bool complete = false;  // never, for one that ends with its connection
};

/// The body in as much of an HTTP/1.1 response as has arrived, given the values of two of its headers.
/// websocketpp stops reading a refused handshake at the end of its headers.
HttpBody find_http_body(std::string_view response, const std::string& content_length,
                        const std::string& transfer_encoding);

/// A body as one line. Of an HTML page, only its words.
std::string words_of_body(std::string_view body);

}  // namespace epochwatch
