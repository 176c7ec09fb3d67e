#include "host/io/cloud/three_dtk.h"

#include <fmt/format.h>

#include "host/io/cloud/xyz.h"
#include "host/io/pose/pose_file.h"
#include "host/io/pose/three_dtk_pose.h"

namespace vestige::io {
namespace {

class ThreeDtkWriter final : public CloudWriter {
 public:
  ThreeDtkWriter(Path folder, CloudLayout layout) : folder_(std::move(folder)), layout_(std::move(layout)) {}

  void add(const CloudFile& scan, const Placement& placement) override {
    const Pose& file_from_scan = placement.file_from_scan;
    const auto points = xyz_writer(folder_ / name_in_3dtk(scans_, ".3d"), layout_, false);
    points->add(scan, {Pose(three_dtk_from_ours().matrix())});
    points->close();
    write_3dtk_pose(folder_ / name_in_3dtk(scans_, ".pose"), file_from_scan);
    write_frames(folder_ / name_in_3dtk(scans_++, ".frames"), file_from_scan);
  }

  void close() override {}

 private:
  Path folder_;
  CloudLayout layout_;
  std::size_t scans_ = 0;
};

}  // namespace

ScanEntry open_3dtk(const Path& file, const std::vector<std::string>& columns) {
  std::vector<std::string> of_pose;
  const std::optional<Pose> pose = read_pose_beside(file, of_pose);
  return {.file_from_scan = pose, .read = [file, columns, of_pose](Detail detail) {
            CloudFile result = read_xyz(file, {columns, true}, detail);
            std::ranges::copy(of_pose, std::back_inserter(result.warnings));
            rotate_normals(result.fields, 100 * three_dtk_from_ours().inverse().linear());
            for (Vector3& point : result.cloud.points_m) point = Vector3(point.z(), -point.x(), point.y()) / 100;
            return result;
          }};
}

std::string name_in_3dtk(std::size_t scan, std::string_view extension) {
  return fmt::format("scan{:03}{}", scan, extension);
}

std::unique_ptr<CloudWriter> three_dtk_writer(const Path& folder, const CloudLayout& layout) {
  return std::make_unique<ThreeDtkWriter>(folder, layout);
}

}  // namespace vestige::io
