// Files of points in any format: what they hold, and the reader that suits each.
#pragma once

#include <utility>

#include "host/base/file.h"
#include "host/geometry/cloud.h"
#include "host/io/cloud/field_values.h"
#include "host/io/cloud/scan_records.h"
#include "host/io/crs/crs.h"

namespace vestige::io {

/// Jobs that write no points again spare the memory of the fields.
enum class Detail { geometry, everything };

struct CloudFile {
  Cloud cloud;
  std::vector<PointField> fields;
  ScanRecords records;
  std::size_t dropped = 0;  ///< Returns at NaN, at infinity or at (0, 0, 0), and those marked invalid.
  std::vector<std::string> unread_fields;
  std::vector<std::string> warnings;
  CoordinateSystem coordinate_system;
  std::string doubt_of_unit;  ///< A warning, unless the user has named the unit or the coordinate system.

  /// With their fields. Keeps the order of the others, and returns how many went.
  std::size_t erase_points(const std::function<bool(std::size_t point)>& is_unwanted);
};

/// One scan of a file. Its points are read when asked for, so that a whole site is never in memory at once.
struct ScanEntry {
  Path file;
  std::string name;  ///< What the file calls it, if anything.
  std::optional<Pose> file_from_scan;
  std::function<CloudFile(Detail)> read;  ///< In the scan's own frame. It may hold no point.
  std::string format;
  std::optional<std::size_t> index;    ///< From 0, where the file has several scans.
  CoordinateSystem coordinate_system;  ///< As far as a header tells it.
};

/// What takes the place of a text file's head.
struct TextOptions {
  std::vector<std::string> columns;
  bool ignores_units = false;
};

/// The scans of a file, or of a folder's files in natural order.
std::vector<ScanEntry> open_scans(const Path& file_or_folder, const TextOptions& text,
                                  std::vector<std::string>& warnings);

/// All scans as one cloud in the file's own unit, each moved by its pose. Throws InputError if no point is left.
CloudFile read_cloud(const Path& file_or_folder);

/// The clouds in `folder`, in natural order. One that is passed over, and might be a scan, gets a warning.
std::vector<Path> list_clouds(const Path& folder, std::vector<std::string>& warnings);

}  // namespace vestige::io
