#include <gtest/gtest.h>

#include "base/text.hpp"
#include "decoder/hashers.hpp"
#include "decoder/ss58.hpp"
#include "decoder/storage.hpp"
#include "error_of.hpp"

namespace epochwatch {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kAlice = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY";
constexpr std::string_view kAliceHex = "0xd43593c715fdd31c61141abd04a99fd6822c8558854ccde39a5684e7a56da27d";

std::uint64_t read_compact(std::string_view hex) {
  const Bytes bytes = from_hex(hex);
  ScaleReader reader(bytes);
  const std::uint64_t value = reader.compact();
  reader.expect_end();
  return value;
}

TEST(Hex, DecodesEveryDigitInEitherCase) {
  EXPECT_EQ(to_hex(from_hex("0x0123456789abcdefABCDEF")), "0x0123456789abcdefabcdef");
  EXPECT_EQ(from_hex("ff00"), (Bytes{255, 0}));
  EXPECT_EQ(from_hex("0x"), Bytes{});
}

TEST(Hex, RejectsEveryOtherByteAtEveryPlace) {
  for (int byte = 0; byte < 256; ++byte) {
    if (std::isxdigit(byte) != 0) continue;
    for (const std::size_t place : {0, 63, 64, 199}) {
      std::string hex(200, 'a');
      hex[place] = static_cast<char>(byte);
      ASSERT_EQ(error_of([&] { from_hex(hex); }), "invalid hex at offset " + std::to_string(place / 2))
          << byte;
    }
  }
  EXPECT_EQ(error_of([] { from_hex("0x123"); }), "invalid hex at offset 1");
}

TEST(Compact, RoundTripsAtTheEdgesOfEachMode) {
  const std::vector<std::pair<std::string_view, std::uint64_t>> vectors{
      {"0x00", 0},
      {"0xfc", 63},
      {"0x0101", 64},
      {"0xfdff", 16'383},
      {"0x02000100", 16'384},
      {"0xfeffffff", (1U << 30U) - 1},
      {"0x0300000040", 1U << 30U},
      {"0x0b00407a10f35a", 100'000'000'000'000},
      {"0x13ffffffffffffffff", UINT64_MAX},
  };
  for (const auto& [hex, value] : vectors) {
    EXPECT_EQ(read_compact(hex), value);
    Bytes encoded;
    append_compact(encoded, value);
    EXPECT_EQ(to_hex(encoded), hex);
  }
}

TEST(Compact, NamesEachFailure) {
  EXPECT_EQ(error_of([] { read_compact("0x"); }), "truncated input at offset 0");
  EXPECT_EQ(error_of([] { read_compact("0x020001"); }), "truncated input at offset 1");
  EXPECT_EQ(error_of([] { read_compact("0x0400"); }), "leftover bytes at offset 1");
  EXPECT_EQ(error_of([] { read_compact("0x0100"); }), "non-canonical compact integer at offset 0");
  EXPECT_EQ(error_of([] { read_compact("0x07ffffffff00"); }), "non-canonical compact integer at offset 0");
  EXPECT_EQ(error_of([] { read_compact("0x17000000000000000001"); }), "integer too large at offset 1");
}

TEST(Hashers, GiveSubstratesWellKnownKeys) {
  EXPECT_EQ(to_hex(storage_prefix("System", "Events")),
            "0x26aa394eea5630e07c48ae0c9558cef780d41e5e16056765bc8461851072c9d7");
  const Bytes alice = from_hex(kAliceHex);
  const std::string tail(kAliceHex.substr(2));
  EXPECT_EQ(to_hex(hash_key(Hasher::blake2_128_concat, alice)), "0xde1e86a9a8c739864cf3cc5ec2bea59f" + tail);
  EXPECT_EQ(to_hex(hash_key(Hasher::twox_64_concat, alice)), "0x518366b5b1bc7c99" + tail);
  EXPECT_EQ(to_hex(hash_key(Hasher::blake2_256, {})),
            "0x0e5751c026e543b2e8ab2eb06099daa1d1e5df47778f7787faab45cdf12fe3a8");
  EXPECT_EQ(hash_key(Hasher::identity, alice), alice);
}

TEST(Ss58, RoundTrips) {
  EXPECT_EQ(to_hex(from_ss58(kAlice)), kAliceHex);
  EXPECT_EQ(to_ss58(to_hash(from_hex(kAliceHex))), kAlice);
  EXPECT_EQ(to_ss58({}), "5C4hrfjw9DjXZTzV3MwzrrAr9P1MJhSrvWGWqi1eSuyUpnhM");
}

TEST(Ss58, SaysWhatIsWrong) {
  const auto reason = [](std::string_view address) {
    return error_of<std::invalid_argument>([&] { from_ss58(address); });
  };
  EXPECT_EQ(reason("5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQZ"),
            "its checksum is wrong, so a character is mistyped");
  EXPECT_EQ(reason("5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcN0HGKutQY"),
            "character 41, '0', cannot occur in an address");
  EXPECT_EQ(reason(kAlice.substr(1)), "it has 47 characters, not 48");
  EXPECT_EQ(reason(""), "it has 0 characters, not 48");
  EXPECT_EQ(reason("15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5"),
            "it belongs to another network: Bittensor's addresses begin with 5");
}

TEST(Printable, KeepsTextAndDefusesTheRest) {
  EXPECT_EQ(printable("τemplar <b>日本 🙂"), "τemplar <b>日本 🙂");
  EXPECT_EQ(printable("a\nb\tc"), "a b c");
  EXPECT_EQ(printable("a\0b\x1b[2J"sv), "a\uFFFDb\uFFFD[2J");
  EXPECT_EQ(printable("\xc2\x9b"), "\uFFFD");                   // the one-byte form of ESC [
  EXPECT_EQ(printable("\xc0\x80"), "\uFFFD\uFFFD");             // an overlong NUL
  EXPECT_EQ(printable("\xed\xa0\x80"), "\uFFFD\uFFFD\uFFFD");   // a surrogate
  EXPECT_EQ(printable("\xe2\x82"), "\uFFFD\uFFFD");             // cut short
  EXPECT_EQ(printable(as_text(from_hex("e280ae"))), "\uFFFD");  // right-to-left override
  EXPECT_EQ(printable("日本語", 2), "日本…");
}

}  // namespace
}  // namespace epochwatch
