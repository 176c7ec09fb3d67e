// Writing points in any format, one scan at a time.
#pragma once

#include "host/io/cloud/cloud_file.h"

namespace vestige::io {

/// What a writer must know before the first point.
struct CloudLayout {
  std::size_t points = 0;
  Bounds bounds_m;            ///< It may be larger than need be.
  bool allows_floats = true;  ///< No coordinate needs more than single precision.
  bool has_intensity = false;
  bool has_whole_intensity = true;
  float lowest_intensity = INFINITY;
  float highest_intensity = -INFINITY;
  bool has_colors = false;
  CoordinateSystem coordinate_system;

  static CloudLayout of(const Cloud& cloud);

  /// Makes room for `part`, moved by `pose`.
  void include(const CloudLayout& part, const Pose& pose);

  /// Whether floats would keep a tenth of a millimetre.
  [[nodiscard]] bool fits_floats() const;
};

class CloudWriter {
 public:
  CloudWriter() = default;
  CloudWriter(const CloudWriter&) = delete;
  CloudWriter& operator=(const CloudWriter&) = delete;
  virtual ~CloudWriter() = default;

  /// A format that has poses keeps the scan apart, in its own frame. The others get its points moved.
  virtual void add(const Cloud& scan, const Pose& file_from_scan, const std::string& name) = 0;
  virtual void close() = 0;
};

inline const std::vector<std::string_view> kWrittenCloudExtensions = {".e57", ".las", ".ply", ".pcd",
                                                                      ".xyz", ".csv", ".txt"};

/// By the file's extension.
std::unique_ptr<CloudWriter> cloud_writer(const Path& file, const CloudLayout& layout);

void write_cloud(const Path& file, const Cloud& cloud, const CoordinateSystem& coordinate_system = {});

// For the formats' writers.

struct PointRecord {
  Vector3 position_m;
  float intensity = 0;
  Rgb color = geometry::kNoColor;
};

using RecordEncoder = std::function<void(const PointRecord& point, std::string& bytes)>;

/// A header, then a record for each point. `encode` runs on several threads. `last_header` may write the header anew,
/// at the same length, once the true bounds are known.
std::unique_ptr<CloudWriter> record_writer(const Path& file, std::string_view header, RecordEncoder encode,
                                           std::function<std::string(const Bounds& bounds_m)> last_header = {});

template <class T>
void put(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

void put_position(std::string& bytes, const Vector3& position_m, bool as_floats);

}  // namespace vestige::io
