// The serial protocol of Slamtec's RPLIDAR scanners, in the standard scan mode that all of them have.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace vestige::io::rplidar {

enum class Request : std::uint8_t { scan = 0x20, stop = 0x25, reset = 0x40, health = 0x52 };

std::string encode(Request request);

/// For the models whose motor the host drives, from 0 to 1023. The others ignore it.
std::string encode_motor_pwm(std::uint16_t pwm);

struct Health {
  bool has_stopped = false;  ///< To protect itself, until it is reset.
  int code = 0;
};

/// Each takes its answer out of `bytes`, with all that came before it, once it has arrived.
std::optional<Health> take_health(std::string& bytes);
bool take_scan_start(std::string& bytes);

struct Sample {
  bool starts_turn = false;
  double clockwise_rad = 0;
  double range_m = 0;  ///< 0 without a return.
};

/// Samples have no checksum, so one counts only if the next two follow from it. Those two stay in `bytes`.
std::vector<Sample> take_samples(std::string& bytes);

}  // namespace vestige::io::rplidar
