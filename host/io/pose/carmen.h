// CARMEN logs of a 2D laser scanner: FLASER and ROBOTLASER1 lines.
#pragma once

#include <map>

#include "host/base/file.h"
#include "vestige/localize.h"

namespace vestige::io {

struct CarmenScan {
  LaserScan scan;         ///< About the scanner.
  LevelPose logged_pose;  ///< The scanner's. In a corrected log it is the corrected one.
};

/// Takes a log a line at a time, so that one can be followed while it is written.
class CarmenParser {
 public:
  explicit CarmenParser(Path file) : file_(std::move(file)) {}

  /// Nothing for any other line than a scan. Throws InputError for a scan that is damaged.
  std::optional<CarmenScan> parse(std::string_view line, std::size_t number);

 private:
  Path file_;
  std::map<std::string, double> params_;
  std::string kind_;  // A log may hold each scan in both forms; the first counts.
};

/// A last line that is cut short gets a warning.
std::vector<CarmenScan> read_carmen(const Path& file, std::vector<std::string>& warnings);

bool has_carmen_extension(const Path& file);

}  // namespace vestige::io
