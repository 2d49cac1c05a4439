// Real mainnet files, which are not part of the project. docs/testing.md says where they go.

#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>

#include <gtest/gtest.h>

#include "decoder/events.hpp"
#include "decoder/storage.hpp"
#include "indexer/rpc/message.hpp"

namespace epochwatch {
namespace {

namespace fs = std::filesystem;

std::string read_file(const fs::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

/// Such as "spec393" for spec393-v14.scale.
std::string spec_of(const fs::path& path) {
  const std::string name = path.filename();
  return name.substr(0, name.find('-'));
}

/// The records as the CSV files give them, without the phase.
std::vector<std::string> read_expected_records(const fs::path& csv) {
  std::vector<std::string> records;
  std::ifstream file(csv);
  std::string line;
  for (std::getline(file, line); std::getline(file, line);) {
    const std::size_t phase = line.find_first_not_of("0123456789,");
    records.push_back(line.erase(phase, line.find(',', phase) + 1 - phase));
  }
  return records;
}

std::vector<std::string> list_records(const EventDecoder& decoder, ByteView events) {
  std::vector<std::string> records;
  for (const EventRecord& record : decoder.list(events)) {
    std::ostringstream line;
    line << records.size() << ',' << record.offset << ',' << record.length << ',' << record.pallet << ','
         << record.name;
    records.push_back(line.str());
  }
  return records;
}

class Finney : public testing::Test {
 protected:
  void SetUp() override {
    if (!fs::exists(folder())) GTEST_SKIP() << "skipped: there are no mainnet files in " << folder();
  }

  static fs::path folder() { return fs::path(EPOCHWATCH_SHARED_DIR) / "finney"; }
};

TEST_F(Finney, ReadsEveryEventFileRecordForRecordWithEveryMetadataOfItsSpec) {
  std::map<int, int> comparisons_by_version;
  for (const fs::path& metadata_file : fs::directory_iterator(folder() / "metadata")) {
    const Metadata metadata = parse_metadata(as_bytes(read_file(metadata_file)));
    const EventDecoder decoder(metadata);
    for (fs::path events_file : fs::directory_iterator(folder() / "events")) {
      if (events_file.extension() != ".bin" || spec_of(events_file) != spec_of(metadata_file)) continue;
      SCOPED_TRACE(events_file.string() + " with " + metadata_file.string());
      const std::string events = read_file(events_file);
      EXPECT_EQ(list_records(decoder, as_bytes(events)),
                read_expected_records(events_file.replace_extension(".csv")));
      ++comparisons_by_version[metadata.version];
    }
  }
  for (const int version : {14, 15, 16}) EXPECT_GT(comparisons_by_version[version], 0) << version;
}

TEST_F(Finney, DecodesEachScheduleEventOfSpec424) {
  const Metadata metadata = parse_metadata(as_bytes(read_file(folder() / "metadata/spec424-v16.scale")));
  std::map<std::string_view, std::string> arguments;
  for (const Event& event :
       EventDecoder(metadata).decode(as_bytes(read_file(folder() / "events/spec424-every-event.bin")))) {
    if (!is_schedule_event(event.kind)) continue;
    for (const EventArg& arg : event.args) arguments[to_string(event.kind)].append(arg.name).append(" ");
  }
  EXPECT_EQ(arguments,
            (std::map<std::string_view, std::string>{{"TempoSet", "netuid tempo "},
                                                     {"EpochTriggered", "netuid by fires_at "},
                                                     {"EpochDeferred", "netuid from_block to_block "},
                                                     {"EpochSkipped", "netuid block "},
                                                     {"ActivityCutoffFactorMilliSet", "netuid factor_milli "},
                                                     {"ImmunityPeriodSet", "netuid immunity_period "},
                                                     {"AdminFreezeWindowSet", "window "},
                                                     {"MaxEpochsPerBlockSet", "max_epochs "},
                                                     {"NetworkAdded", "netuid "},
                                                     {"NetworkRemoved", "netuid "}}));
  EXPECT_EQ(metadata.find_constant("SubtensorModule", "MaxTempo").value().as_integer(), 50'400U);
  EXPECT_EQ(StorageItem::require(metadata, "SubtensorModule", "MaxEpochsPerBlock")
                .decode(std::nullopt)
                .value()
                .as_integer(),
            2U);
}

TEST_F(Finney, HashesRealHeaders) {
  const Json headers = Json::parse(read_file(folder() / "headers.json"));
  ASSERT_FALSE(headers.items().empty());
  for (const Json& entry : headers.items())
    EXPECT_EQ(to_hex(parse_header(entry.at("header")).hash), entry.at("hash").string());
}

}  // namespace
}  // namespace epochwatch
