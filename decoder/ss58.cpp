#include "decoder/ss58.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/text.hpp"
#include "decoder/hashers.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kAlphabet = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
constexpr std::uint8_t kNetworkPrefix = 42;
constexpr std::size_t kChecksumSize = 2;
constexpr std::size_t kAddressLength = 48;
constexpr std::size_t kMaxAddressLength = 64;

Bytes checksum(ByteView payload) {
  Bytes salted;
  append(salted, as_bytes("SS58PRE"));
  append(salted, payload);
  Bytes digest = blake2b(salted, 64);
  digest.resize(kChecksumSize);
  return digest;
}

/// Converts big-endian digits between bases. Each leading zero is kept, as base58 requires.
Bytes rebase(ByteView digits, unsigned from_base, unsigned to_base) {
  Bytes result;
  for (unsigned carry : digits) {
    for (std::uint8_t& digit : result) {
      carry += digit * from_base;
      digit = static_cast<std::uint8_t>(carry % to_base);
      carry /= to_base;
    }
    for (; carry != 0; carry /= to_base) result.push_back(static_cast<std::uint8_t>(carry % to_base));
  }
  for (std::size_t i = 0; i < digits.size() && digits[i] == 0; ++i) result.push_back(0);
  std::ranges::reverse(result);
  return result;
}

[[noreturn]] void reject_length(std::string_view address) {
  throw std::invalid_argument("it has " + std::to_string(address.size()) + " characters, not " +
                              std::to_string(kAddressLength));
}

}  // namespace

std::string to_ss58(const AccountId& account) {
  Bytes payload{kNetworkPrefix};
  append(payload, account);
  append(payload, checksum(payload));
  std::string address;
  for (const std::uint8_t digit : rebase(payload, 256, kAlphabet.size())) address += kAlphabet[digit];
  return address;
}

AccountId from_ss58(std::string_view address) {
  if (address.size() > kMaxAddressLength) reject_length(address);
  Bytes digits;
  for (const char& character : address) {
    const std::size_t digit = kAlphabet.find(character);
    if (digit == std::string_view::npos) {
      throw std::invalid_argument("character " + std::to_string(digits.size() + 1) + ", '" +
                                  printable({&character, 1}) + "', cannot occur in an address");
    }
    digits.push_back(static_cast<std::uint8_t>(digit));
  }

  const Bytes decoded = rebase(digits, kAlphabet.size(), 256);
  if (decoded.size() < 1 + sizeof(AccountId) + kChecksumSize) reject_length(address);
  const ByteView payload = ByteView(decoded).first(decoded.size() - kChecksumSize);
  if (!std::ranges::equal(checksum(payload), ByteView(decoded).last(kChecksumSize))) {
    if (address.size() != kAddressLength) reject_length(address);
    throw std::invalid_argument("its checksum is wrong, so a character is mistyped");
  }
  if (payload.size() != 1 + sizeof(AccountId) || payload[0] != kNetworkPrefix) {
    throw std::invalid_argument("it belongs to another network: Bittensor's addresses begin with 5");
  }
  return to_hash(payload.subspan(1));
}

}  // namespace epochwatch
