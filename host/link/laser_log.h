#pragma once

#include <fstream>

#include "host/io/pose/carmen.h"

namespace vestige::link {

/// Follows a CARMEN log that a scanner's driver is writing. What it holds already is too old to fly by.
class LaserLog {
 public:
  explicit LaserLog(const Path& file) : parser_(file), stream_(file, std::ios::binary) {
    if (!stream_ || !std::filesystem::is_regular_file(file)) fail(file, "is no file that can be read");
    newest_ends_m();
  }

  /// Of the last whole scan since the last call. A damaged line is a lost scan.
  std::optional<std::vector<Vector3>> newest_ends_m();

 private:
  io::CarmenParser parser_;
  std::ifstream stream_;
  std::string line_;
};

}  // namespace vestige::link
