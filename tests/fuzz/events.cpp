// Any bytes as System.Events, under the simulated node's metadata or the file in EPOCHWATCH_FUZZ_METADATA.

#include "decoder/events.hpp"

#include <cstdlib>
#include <fstream>
#include <iterator>

#include "devnet/metadata_builder.hpp"

namespace epochwatch {
namespace {

Bytes load_metadata() {
  const char* path = std::getenv("EPOCHWATCH_FUZZ_METADATA");  // NOLINT(concurrency-mt-unsafe)
  if (path == nullptr) return devnet::build_metadata({});
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

void decode(ByteView input) {
  static const Metadata metadata = parse_metadata(load_metadata());
  static const EventDecoder decoder(metadata);
  try {
    const std::vector<EventRecord> records = decoder.list(input);
    if (!records.empty() && records.back().offset + records.back().length != input.size()) std::abort();
    for (const Event& event : decoder.decode(input)) {
      if (event.index >= records.size()) std::abort();
    }
  } catch (const DecodeError& error) {
    if (error.offset() > input.size()) std::abort();
  }
}

}  // namespace
}  // namespace epochwatch

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  epochwatch::decode({data, size});
  return 0;
}
