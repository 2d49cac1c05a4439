#include <gtest/gtest.h>

#include "decoder/events.hpp"
#include "decoder/storage.hpp"
#include "devnet/runtime.hpp"
#include "error_of.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kPallet = "SubtensorModule";

enum : std::uint8_t { kU8, kU32, kOption, kWords, kBits, kCompact, kUnit, kUnits, kTree, kString };

const TypeRegistry& small_registry() {
  using enum TypeKind;
  static const TypeRegistry registry({
      {.kind = unsigned_integer, .size = 1},
      {.kind = unsigned_integer, .size = 4},
      {.kind = variant, .variants = {{"None", 0}, {"Some", 3, {{.type = kU32}}}}},
      {.kind = sequence, .element = kU32},
      {.kind = bit_sequence, .element = kU32},
      {.kind = compact, .element = kU32},
      {.kind = composite},
      {.kind = compact, .element = kUnit},
      {.kind = sequence, .element = kTree},
      {.kind = string},
  });
  return registry;
}

std::string skip_error(TypeId type, std::string_view hex, const TypeRegistry& registry = small_registry()) {
  return error_of([&] { Value::read_all(registry, type, from_hex(hex)); });
}

TEST(Types, StepOverEachKindExactly) {
  EXPECT_EQ(skip_error(kOption, "00"), "no error");
  EXPECT_EQ(skip_error(kOption, "0301000000"), "no error");
  EXPECT_EQ(skip_error(kWords, "080100000002000000"), "no error");
  EXPECT_EQ(skip_error(kBits, "84ffffffff01000000"), "no error");  // 33 bits take two words
  EXPECT_EQ(skip_error(kCompact, "0300000040"), "no error");
  EXPECT_EQ(skip_error(kUnits, ""), "no error");
  EXPECT_EQ(skip_error(kString, "086869"), "no error");
}

TEST(Types, NameEachFailureWithItsOffset) {
  EXPECT_EQ(skip_error(kOption, "030100"), "truncated input at offset 1");
  EXPECT_EQ(skip_error(kOption, "0000"), "leftover bytes at offset 1");
  EXPECT_EQ(skip_error(kOption, "01"), "unknown variant at offset 0");
  EXPECT_EQ(skip_error(kOption, "04"), "unknown variant at offset 0");
  EXPECT_EQ(skip_error(kWords, "0801000000"), "length exceeds the input at offset 0");
  EXPECT_EQ(skip_error(kTree, "0413ffffffffffffffff"), "length exceeds the input at offset 1");
  EXPECT_EQ(skip_error(kBits, "13ffffffffffffffff"), "length exceeds the input at offset 0");
}

TEST(Types, RefuseNestingPastTheLimit) {
  std::string nested = "00";
  for (std::size_t depth = 1; depth < kMaxTypeDepth; ++depth) nested.insert(0, "04");
  EXPECT_EQ(skip_error(kTree, nested), "no error");
  EXPECT_EQ(skip_error(kTree, "04" + nested), "types nested too deeply at offset 64");

  const TypeRegistry contains_itself({{.fields = {{.type = 0}}}});
  EXPECT_EQ(skip_error(0, "00", contains_itself), "types nested too deeply at offset 0");
}

TEST(Types, RefuseEndlessWalksOverNoBytes) {
  const TypeRegistry registry({{.kind = TypeKind::composite},
                               {.kind = TypeKind::compact, .element = 0},
                               {.kind = TypeKind::array, .element = 1, .size = UINT32_MAX},
                               {.kind = TypeKind::array, .element = 2, .size = UINT32_MAX}});
  EXPECT_EQ(skip_error(3, "", registry), "too many values for the input's size at offset 0");
}

TEST(Types, RefuseADanglingReference) {
  EXPECT_EQ(error_of([] { TypeRegistry({{.kind = TypeKind::sequence, .element = 7}}); }),
            "unknown type at offset 0: type 7");
}

TEST(Metadata, RejectsEveryTruncationAndAnyLeftover) {
  Bytes bytes = devnet::build_metadata({});
  for (std::size_t size = 0; size < bytes.size(); size += 7) {
    ASSERT_NE(error_of([&] { parse_metadata(ByteView(bytes).first(size)); }), "no error") << size;
  }
  bytes.push_back(0);
  EXPECT_EQ(error_of([&] { parse_metadata(bytes); }),
            "leftover bytes at offset " + std::to_string(bytes.size() - 1));
  bytes[4] = 17;
  EXPECT_EQ(error_of([&] { parse_metadata(bytes); }), "unsupported metadata at offset 4: version 17");
}

TEST(Storage, ANetuidReadsTheSameAsANumberAndAsAStruct) {
  for (const SpecVersion spec : {424, 483}) {
    const Metadata metadata = parse_metadata(devnet::build_metadata({.spec = spec}));
    const StorageItem tempo = StorageItem::require(metadata, kPallet, "Tempo");
    const Bytes key = tempo.key({std::uint64_t{258}});
    EXPECT_EQ(to_hex(key), to_hex(tempo.prefix()) + "0201");
    EXPECT_EQ(tempo.first_key_part(key).as_integer(), 258U);
    EXPECT_EQ(tempo.decode(std::nullopt).value().as_integer(), 360U);
  }
}

TEST(Storage, NamesWhatTheRuntimeLacks) {
  const Metadata metadata = parse_metadata(devnet::build_metadata({.omitted = {"Tempo"}}));
  EXPECT_EQ(error_of<UnsupportedRuntime>([&] { StorageItem::require(metadata, kPallet, "Tempo"); }),
            "the runtime lacks the storage item SubtensorModule.Tempo");
  const StorageItem uids = StorageItem::require(metadata, kPallet, "Uids");
  EXPECT_EQ(error_of<UnsupportedRuntime>([&] { std::ignore = uids.key({AccountId{}, AccountId{}}); }),
            "the storage item SubtensorModule.Uids has a key of an unexpected type");
  EXPECT_FALSE(uids.decode(std::nullopt));
}

TEST(Events, ReadTheDraftsFormsAsTheShippedOnes) {
  for (const auto& [rules, skip_name] :
       {std::pair{RulesChoice::automatic, "EpochSkipped"},
        std::pair{RulesChoice::draft, "EpochSkippedDueToInconsistentState"}}) {
    const devnet::Runtime runtime({.spec = 424, .rules = rules});
    const Bytes encoded = runtime.encode_events(
        {{"CommitRevealPeriodsSet", {3UL, 4UL}}, {skip_name, {9UL, 1000UL}}, {"TempoSet", {3UL, 720UL}}});
    const auto events = EventDecoder(runtime.metadata()).decode(encoded);
    ASSERT_EQ(events.size(), 3U);
    EXPECT_EQ(to_string(events[1].kind), "EpochSkipped");
    EXPECT_EQ(events[1].index, 1U);
    EXPECT_EQ(events[1].number("block"), 1000U);
    EXPECT_EQ(events[2].number("netuid"), 3U);
    EXPECT_EQ(events[2].number("tempo"), 720U);
  }
}

TEST(Events, RejectEveryTruncation) {
  const devnet::Runtime runtime({});
  const EventDecoder decoder(runtime.metadata());
  const Bytes encoded =
      runtime.encode_events({{"EpochTriggered", {3UL, AccountId{}, 99UL}}, {"TempoSet", {3UL, 720UL}}});
  for (std::size_t size = 0; size < encoded.size(); ++size) {
    EXPECT_NE(error_of([&] { std::ignore = decoder.decode(ByteView(encoded).first(size)); }), "no error")
        << size;
  }
}

}  // namespace
}  // namespace epochwatch
