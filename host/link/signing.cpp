#include "host/link/signing.h"

#include <algorithm>
#include <charconv>

#include "host/base/text.h"

namespace vestige::link {
namespace {

/// The headers' own function gives only the first 48 bits, but leaves all of them in its state.
SigningKey sha256_of(std::string_view text) {
  mavlink_sha256_ctx state{};
  mavlink_sha256_init(&state);
  mavlink_sha256_update(&state, text.data(), static_cast<std::uint32_t>(text.size()));
  SigningKey key{};
  mavlink_sha256_final_48(&state, key.data());
  for (std::size_t i = 0; i < key.size(); ++i)
    key.at(i) = static_cast<std::uint8_t>(state.counter[i / 4] >> (24 - 8 * (i % 4)));
  return key;
}

}  // namespace

SigningKey read_signing_key(const Path& file) {
  constexpr std::size_t kLongest = 1024;
  const std::string whole = read_text(file);
  const std::string_view text = trim(whole, " \t\n");
  if (text.empty() || text.size() > kLongest || text.find('\n') != std::string_view::npos)
    fail(file, "must have one line, with 64 hexadecimal digits or a passphrase");
  SigningKey key{};
  if (text.size() != 2 * key.size() || text.find_first_not_of("0123456789abcdefABCDEF") != std::string_view::npos)
    return sha256_of(text);
  for (std::size_t i = 0; i < key.size(); ++i) std::from_chars(&text[2 * i], &text[2 * i] + 2, key.at(i), 16);
  return key;
}

Signer::Signer(const SigningKey& key, int link_id) {
  signing_.flags = MAVLINK_SIGNING_FLAG_SIGN_OUTGOING;
  signing_.link_id = static_cast<std::uint8_t>(link_id);
  std::ranges::copy(key, std::begin(signing_.secret_key));
}

void Signer::set_time(std::chrono::system_clock::time_point time) {
  constexpr std::chrono::seconds kStartOf2015(1'420'070'400);
  const std::int64_t ticks = (time.time_since_epoch() - kStartOf2015) / std::chrono::microseconds(10);
  signing_.timestamp = std::max<std::uint64_t>(signing_.timestamp, std::max<std::int64_t>(ticks, 0));
}

Signer::Verdict Signer::check(const io::Message& message) {
  if ((message.incompat_flags & MAVLINK_IFLAG_SIGNED) == 0) return Verdict::unsigned_message;
  if (mavlink_signature_check(&signing_, &streams_, &message)) return Verdict::good;
  if (signing_.last_status == MAVLINK_SIGNING_STATUS_OLD_TIMESTAMP) return Verdict::stale;
  return signing_.last_status == MAVLINK_SIGNING_STATUS_BAD_SIGNATURE ? Verdict::forged : Verdict::replayed;
}

}  // namespace vestige::link
