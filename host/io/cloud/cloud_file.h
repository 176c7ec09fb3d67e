// Files of points in any format: what they hold, and the reader that suits each.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "host/base/file.h"
#include "host/geometry/cloud.h"

namespace vestige::io {

/// Carried from file to file, and never applied.
struct CoordinateSystem {
  std::string wkt;
  std::map<std::uint16_t, std::string> geotiff_records;  ///< By their LAS record numbers.

  bool operator==(const CoordinateSystem&) const = default;
};

struct CloudFile {
  Cloud cloud;
  std::size_t dropped = 0;  ///< Returns at NaN, at infinity or at (0, 0, 0), and those marked invalid.
  std::vector<std::string> unread_fields;
  std::vector<std::string> warnings;
  CoordinateSystem coordinate_system;
};

/// One scan of a file. Its points are read when asked for, so that a whole site is never in memory at once.
struct ScanEntry {
  Path file;
  std::string name;  ///< What the file calls it, if anything.
  std::optional<Pose> file_from_scan;
  std::function<CloudFile()> read;  ///< In the scan's own frame. It may hold no point.
  std::string format;
  std::optional<std::size_t> index;  ///< From 0, where the file has several scans.
};

/// The scans of a file, or of a folder's files in natural order. `columns` names those of a text file, in place of its
/// header.
std::vector<ScanEntry> open_scans(const Path& file_or_folder, const std::vector<std::string>& columns = {});

/// All scans as one cloud, each moved by its pose. Throws InputError if no point is left.
CloudFile read_cloud(const Path& file_or_folder);

/// The clouds in `folder`, in natural order.
std::vector<Path> list_clouds(const Path& folder);

}  // namespace vestige::io
