#pragma once

#include <string>

#include "decoder/scale.hpp"

namespace epochwatch {

/// The message of the exception that `action` throws, which for a DecodeError holds its fault and offset.
template <typename Error = DecodeError, typename Action>
std::string error_of(Action action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

}  // namespace epochwatch
