// What we say to one vehicle, as its companion computer.
#pragma once

#include <array>
#include <list>
#include <optional>

#include "host/io/mission/mavlink.h"

namespace vestige::link {

struct Command {
  std::uint16_t id = 0;
  std::array<double, 7> params{};
  std::uint8_t component = MAV_COMP_ID_AUTOPILOT1;

  /// It is sent, and sent again, only just after a heartbeat, which would have shown a pilot's switch.
  bool changes_mode = false;

  /// How often it may be rejected for the time being before that is its result.
  int most_rejections = 10;

  /// Gets the MAV_RESULT, or nothing after the last try; and whether it was sent more than once.
  std::function<void(std::optional<int> result, bool was_repeated)> on_end;
};

/// Whether a repeating thing is due; if so it is put off by a period.
bool is_due(double& due_s, double now_s, double period_s);

class Outbox {
 public:
  /// `signing` may be null.
  Outbox(std::function<void(int system, const std::string& frame)> send_frame,
         std::function<void(const std::string& frame)> log_frame, mavlink_signing_t* signing)
      : send_frame_(std::move(send_frame)), log_frame_(std::move(log_frame)) {
    status_.signing = signing;
  }

  int system = 0;  ///< The vehicle's, which is ours too. 0 until it is known.

  /// `encode` is one of the headers' mavlink_msg_NAME_encode_status.
  template <class Encode, class Payload>
  void send(Encode encode, const Payload& payload) {
    io::Message message{};
    encode(system == 0 ? 1 : system, MAV_COMP_ID_ONBOARD_COMPUTER, &status_, &message, &payload);
    send_frame_(system, io::encode_frame(message));
  }

  /// As if a scanner of the vehicle had sent it. It goes only into the log.
  template <class Encode, class Payload>
  void log(Encode encode, const Payload& payload) {
    io::Message message{};
    encode(system, MAV_COMP_ID_OBSTACLE_AVOIDANCE, &logged_status_, &message, &payload);
    log_frame_(io::encode_frame(message));
  }

  /// An acknowledgement names only the command, so those of one kind go in turn.
  void queue(Command command) { pending_.push_back({std::move(command)}); }
  [[nodiscard]] bool has(std::uint16_t id) const;
  void cancel(std::uint16_t id);
  void cancel_all() { pending_.clear(); }

  void send_due(double now_s, bool after_heartbeat);
  void read_ack(const io::Message& message, double now_s);

 private:
  struct Pending {
    Command command;
    int tries = 0, rejections = 0;
    double due_s = 0;
  };

  void end(std::list<Pending>::iterator pending, std::optional<int> result);

  std::function<void(int, const std::string&)> send_frame_;
  std::function<void(const std::string&)> log_frame_;
  mavlink_status_t status_{}, logged_status_{};
  std::list<Pending> pending_;
};

}  // namespace vestige::link
