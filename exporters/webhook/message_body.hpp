#pragma once

#include <string>

#include "exporters/webhook/webhook.hpp"

namespace epochwatch {

/// The request's body, from the message's plain JSON form.
std::string format_body(const Webhook& webhook, const std::string& message_json);

}  // namespace epochwatch
