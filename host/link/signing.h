// MAVLink 2's message signing, by its own headers.
#pragma once

#include <array>

#include "host/io/mission/mavlink.h"

namespace vestige::link {

using SigningKey = std::array<std::uint8_t, 32>;

/// The file has one line: 64 hexadecimal digits, or else a passphrase, whose SHA-256 is the key. Throws InputError.
SigningKey read_signing_key(const Path& file);

/// Of one link.
class Signer {
 public:
  enum class Verdict { good, unsigned_message, forged, replayed, stale };

  Signer(const SigningKey& key, int link_id);

  /// For the outboxes.
  mavlink_signing_t* signing() { return &signing_; }

  void set_time(std::chrono::system_clock::time_point time);

  /// A stale message is well signed, but the first of its sender and over a minute old.
  Verdict check(const io::Message& message);

 private:
  mavlink_signing_t signing_{};
  mavlink_signing_streams_t streams_{};
};

}  // namespace vestige::link
