// The laser's poses, and the origin, for an autopilot's estimator.
#pragma once

#include "host/link/outbox.h"
#include "host/link/sensors.h"

namespace vestige::link {

class PoseFeed {
 public:
  void report(const LevelPose& pose, double now_s);

  /// Carries the last pose forward between scans, and with `keeps_alive` for as long as a landing takes.
  void send(Outbox& outbox, const Sensors& sensors, bool is_px4, bool keeps_alive, double now_s);

  [[nodiscard]] bool has_sent_for(double duration_s, double now_s) const { return now_s >= first_s_ + duration_s; }

 private:
  void carry_forward(const Sensors& sensors, double now_s);

  LevelPose pose_;
  std::optional<double> ground_m_;  // Under it, once the scans have stopped.
  double first_s_ = INFINITY, reported_s_ = -INFINITY, carried_s_ = 0;
  std::uint8_t resets_ = 0;
};

void send_origin(Outbox& outbox, const GeodeticOrigin& origin);

}  // namespace vestige::link
