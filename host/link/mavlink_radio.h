// Two drones' programs speak in MAVLink's V2_EXTENSION, so that any link, its signing and its log serve for them too.
#pragma once

#include <deque>

#include "host/link/channel.h"
#include "vestige/vehicle.h"

namespace vestige::link {

class MavlinkRadio final : public Radio {
 public:
  explicit MavlinkRadio(Channel& channel) : channel_(channel), outbox_(channel.make_outbox()) {}

  void send(std::string_view message) override {
    mavlink_v2_extension_t extension{.message_type = kMessageType};
    static_assert(sizeof extension.payload == kMessageBytes);
    message.copy(reinterpret_cast<char*>(extension.payload), kMessageBytes);
    outbox_.send(mavlink_msg_v2_extension_encode_status, extension);
  }

  std::optional<std::string> receive() override {
    if (arrived_.empty()) return std::nullopt;
    std::string message = std::move(arrived_.front());
    arrived_.pop_front();
    return message;
  }

  void read() {
    constexpr std::size_t kMostKept = 64;
    channel_.read([&](const io::Message& message) -> std::optional<int> {
      if (message.msgid != MAVLINK_MSG_ID_V2_EXTENSION) return std::nullopt;
      const auto extension = io::payload_of(message, mavlink_msg_v2_extension_decode);
      if (extension.message_type != kMessageType) return std::nullopt;
      arrived_.emplace_back(reinterpret_cast<const char*>(extension.payload), kMessageBytes);
      if (arrived_.size() > kMostKept) arrived_.pop_front();
      return outbox_.system;
    });
  }

 private:
  static constexpr std::uint16_t kMessageType = 0xD65A;  // From the range that needs no registration.

  Channel& channel_;
  Outbox outbox_;
  std::deque<std::string> arrived_;
};

}  // namespace vestige::link
