// Writes a starting corpus for each fuzzer into the folder that it is given.

#include <filesystem>
#include <fstream>

#include "devnet/runtime.hpp"

namespace epochwatch {
namespace {

void write_seeds(const std::filesystem::path& root) {
  int count = 0;
  const auto write = [&](const char* fuzzer, std::string_view seed) {
    std::filesystem::create_directories(root / fuzzer);
    std::ofstream(root / fuzzer / ("seed-" + std::to_string(count++)), std::ios::binary) << seed;
  };
  for (const SpecVersion spec : {300, 424, 483})
    write("metadata", as_text(devnet::build_metadata({.spec = spec})));

  const devnet::Runtime runtime({});
  write("events", as_text(runtime.encode_events(
                      {{"EpochTriggered", {3UL, AccountId{}, 99UL}}, {"TempoSet", {3UL, 720UL}}})));
  write("events", as_text(runtime.encode_events({{"EpochConsensusSet", {3UL, std::string_view("Null")}},
                                                 {"IncentiveAlphaEmittedToMiners", {3UL, Bytes{0}}}})));

  const std::string hash = '"' + to_hex(Hash{}) + '"';
  write("rpc_reply", R"({"jsonrpc":"2.0","id":1,"result":[)" + hash + ",null]}");
  write("rpc_reply", R"({"id":2,"result":[{"changes":[["0x01","0xabcdef"],["0x02",null]]}]})");
  write("rpc_reply", R"({"id":null,"error":{"code":-32005,"message":"slow","data":{"retry_after":"1.5"}}})");
  write("rpc_reply", R"({"id":3,"error":{"code":4003,"message":"x","data":"State already discarded"}})");
  write("rpc_reply", R"({"params":{"result":{"number":"0x10","digest":{"logs":["0x08"]},"parentHash":)" +
                         hash + R"(,"stateRoot":)" + hash + R"(,"extrinsicsRoot":)" + hash + "}}}");
}

}  // namespace
}  // namespace epochwatch

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  if (argc != 2) return 2;
  epochwatch::write_seeds(argv[1]);
}
