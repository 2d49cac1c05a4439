// Any bytes as a node's message, whose result is then read as each kind that the indexer asks for.

#include <cstdlib>
#include <functional>

#include "base/text.hpp"
#include "indexer/chain/node_chain.hpp"

namespace epochwatch {
namespace {

void may_refuse(const std::function<void()>& action) {
  try {
    action();
  } catch (const MalformedReply&) {  // NOLINT(bugprone-empty-catch): a refusal is a right answer
  }
}

void read_message(const std::string& text) {
  const Message message = parse_message(text);
  if (const auto* failure = std::get_if<Failure>(&message.reply)) {
    if (printable(failure->message, SIZE_MAX) != failure->message) std::abort();
    if (failure->retry_after > std::chrono::hours(1)) std::abort();
    return;
  }
  const Json& result = std::get<Json>(message.reply);
  may_refuse([&] { parse_header(result); });
  may_refuse([&] { parse_hash(result.at(0)); });
  may_refuse([&] { parse_storage_reply(result, std::vector<std::string>{"0x01", "0x02"}); });
}

}  // namespace
}  // namespace epochwatch

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  epochwatch::may_refuse([&] { epochwatch::read_message(std::string(epochwatch::as_text({data, size}))); });
  return 0;
}
