#include "host/io/cloud/kitti_sweep.h"

#include <algorithm>

#include "host/io/cloud/point_fields.h"

namespace vestige::io {

CloudFile read_kitti_sweep(const Path& file) {
  constexpr std::size_t kRecordBytes = 4 * sizeof(float);
  const MappedFile contents(file);
  const std::string_view bytes = contents.bytes();
  if (bytes.size() % kRecordBytes != 0)
    fail(file, "is cut off, or not a KITTI sweep: its length is not a multiple of 16 bytes");
  PointCollector collector(file, {{"x"}, {"y"}, {"z"}, {"intensity"}});
  collector.reserve(bytes.size() / kRecordBytes);
  std::vector<double> values(4);
  std::size_t odd = 0;
  for (std::size_t at = 0; at < bytes.size(); at += kRecordBytes) {
    std::ranges::copy(value_at<std::array<float, 4>>(bytes, at), values.begin());
    odd += values[3] < 0 || values[3] > UINT16_MAX ? 1 : 0;
    collector.add(values);
  }
  // The format has no header, so only its values tell it from other files of this ending.
  if (20 * odd > bytes.size() / kRecordBytes)
    fail(file, "is not a KITTI sweep: every fourth float should be a reflectance, and many are not");
  return std::move(collector).finish();
}

}  // namespace vestige::io
