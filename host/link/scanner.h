// A 2D laser scanner that this computer reads itself.
#pragma once

#include "host/link/sensors.h"

namespace vestige::link {

class Scanner {
 public:
  Scanner() = default;
  Scanner(const Scanner&) = delete;
  Scanner& operator=(const Scanner&) = delete;
  virtual ~Scanner() = default;

  /// The last whole turn since the last call, or nothing. It wants to be called every 10 ms or so, and never waits.
  virtual std::optional<std::vector<Beam>> poll(double now_s) = 0;

  /// Why no turns might come.
  [[nodiscard]] virtual std::string state() const = 0;
};

/// Follows a CARMEN log that a scanner's driver is writing. Throws InputError.
std::unique_ptr<Scanner> open_laser_log(const Path& file);

/// rplidar://DEVICE[:BAUD]. Throws InputError.
std::unique_ptr<Scanner> open_rplidar(const std::string& url);

}  // namespace vestige::link
