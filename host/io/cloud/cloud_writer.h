// Writing points in any format, one scan at a time.
#pragma once

#include "host/io/cloud/cloud_layout.h"

namespace vestige::io {

class CloudWriter {
 public:
  CloudWriter() = default;
  CloudWriter(const CloudWriter&) = delete;
  CloudWriter& operator=(const CloudWriter&) = delete;
  virtual ~CloudWriter() = default;

  /// A format that has poses keeps the scan apart, in its own frame. The others get its points moved.
  virtual void add(const CloudFile& scan, const Placement& placement) = 0;
  virtual void close() = 0;
};

inline const std::vector<std::string_view> kWrittenCloudExtensions = {".e57", ".las", ".laz", ".ply",
                                                                      ".pcd", ".xyz", ".csv", ".txt"};

/// By the file's extension.
std::unique_ptr<CloudWriter> cloud_writer(const Path& file, const CloudLayout& layout);

/// What that writer has no place for. A file without an extension stands for a 3DTK folder.
std::vector<std::string> left_out_of(const Path& file, const CloudLayout& layout);

/// Whether the format keeps each scan apart, with its pose.
inline bool keeps_scans_apart(const Path& file) { return !file.has_extension() || extension_of(file) == ".e57"; }
inline bool is_las(const Path& file) { return extension_of(file) == ".las" || extension_of(file) == ".laz"; }

void write_cloud(const Path& file, Cloud cloud);

// For the formats' writers.

struct PointRecord {
  Vector3 position_m;
  float intensity;
  Rgb color;
  const FieldColumns& fields;
  std::size_t index;
};

/// It runs on several threads.
using RecordEncoder = std::function<void(const PointRecord& point, std::string& bytes)>;

/// Hands `take` the records of all points in order, many at a time.
void encode_records(const CloudLayout& layout, const CloudFile& scan, const Placement& placement,
                    const RecordEncoder& encode, const std::function<void(std::string_view records)>& take);

/// A header, then a record for each point.
std::unique_ptr<CloudWriter> record_writer(const Path& file, const CloudLayout& layout, std::string_view header,
                                           RecordEncoder encode);

template <class T>
void put(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

void put_position(std::string& bytes, const Vector3& position_m, bool as_floats);

}  // namespace vestige::io
