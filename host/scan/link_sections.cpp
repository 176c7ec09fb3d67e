#include "host/scan/link_sections.h"

#include <fmt/core.h>

#include <opencv2/imgproc.hpp>

#include "host/scan/downsample.h"
#include "host/scan/drawing.h"
#include "host/scan/evidence.h"
#include "kernels/runtime/eigen.h"

namespace vestige::scan {
namespace {

constexpr int kPanelPx = 300;

/// One scan with the world's axes.
struct TurnedScan {
  const PreparedScan& scan;
  Pose pose;
  std::vector<std::size_t> conflicts;
  cv::Scalar color;
};

/// x is to the right, y up, and z across the section.
struct Section {
  std::string name;
  Pose from_world;
  double width_m;
  double half_depth_m;
};

void draw_section(cv::Mat panel, const Section& section, const std::array<TurnedScan, 2>& scans, bool is_close) {
  const auto dot = [&](const Vector3& point_m, const cv::Scalar& color, int size_px, int shift_px) {
    const Eigen::Array2d pixel =
        Eigen::Array2d(point_m.x(), -point_m.y()) * (kPanelPx / section.width_m) + kPanelPx / 2.0;
    if (!(pixel.minCoeff() >= 0 && pixel.maxCoeff() < kPanelPx - size_px - shift_px)) return;
    for (int i = 0; i < size_px * size_px; ++i) {
      panel.at<cv::Vec3b>(static_cast<int>(pixel.y()) + i / size_px + shift_px,
                          static_cast<int>(pixel.x()) + i % size_px + shift_px) =
          cv::Vec3d(color[0], color[1], color[2]);
    }
  };
  // The first scan's dots are larger, so that it shows where the second covers it.
  for (const TurnedScan& one : scans) {
    const Pose pose = section.from_world * one.pose;
    const kernels::Points& points_m = is_close ? one.scan.fine_m : one.scan.medium_m;
    const int shift_px = &one == scans.data() ? 0 : 1;
    for (std::size_t i = 0; i < points_m.size(); ++i) {
      const double depth_m =
          pose(2, 0) * points_m.x[i] + pose(2, 1) * points_m.y[i] + pose(2, 2) * points_m.z[i] + pose(2, 3);
      if (std::abs(depth_m) < section.half_depth_m)
        dot(pose * kernels::to_vector(points_m[i]), one.color, (is_close ? 5 : 3) - 2 * shift_px, shift_px);
    }
  }
  for (const TurnedScan& one : scans) {
    if (is_close) break;
    const Pose pose = section.from_world * one.pose;
    for (const std::size_t point : one.conflicts)
      dot(pose * kernels::to_vector(one.scan.medium_m[point]), {215, 0, 40}, 2, 0);
    const Vector3 station_px = pose * one.scan.scanner_m * (kPanelPx / section.width_m);
    cv::drawMarker(panel, cv::Point2d(kPanelPx / 2.0 + station_px.x(), kPanelPx / 2.0 - station_px.y()),
                   one.color * 0.7, cv::MARKER_TRIANGLE_UP, 9, 2);
  }
  write_label(panel, fmt::format("{}, {:.3g} m wide", section.name, section.width_m), {6, 16}, {60, 60, 60}, 0.45);
  cv::rectangle(panel, {0, 0, kPanelPx, kPanelPx}, {200, 200, 200});
}

/// The target's coarse point round which both scans have most upright surface.
std::size_t shared_wall(const std::array<TurnedScan, 2>& scans, double voxel_m) {
  VoxelNumbers numbers;
  std::vector<Eigen::Array2i> counts;
  for (int which = 0; which < 2; ++which) {
    const TurnedScan& one = scans.at(which);
    for (std::size_t i = 0; i < one.scan.medium_m.size(); ++i) {
      const std::size_t number = numbers.number_of(one.pose * kernels::to_vector(one.scan.medium_m[i]) / (2 * voxel_m));
      counts.resize(std::max(counts.size(), number + 1), Eigen::Array2i::Zero());
      ++counts[number][which];
    }
  }
  const PreparedScan& target = scans[0].scan;
  std::pair<double, std::size_t> best(-1, 0);
  for (std::size_t i = 0; i < target.coarse_points_m.size(); ++i) {
    const std::size_t number = numbers.find(scans[0].pose * target.coarse_points_m[i] / (2 * voxel_m));
    if (number >= counts.size()) continue;
    // A corner or foliage would fill a voxel better than a wall does.
    const double filled =
        std::min(counts[number].minCoeff(), 25) / (1 + std::max(counts[number].maxCoeff() - 30, 0) / 30.0);
    best = std::max(best, {filled * (1.01 - std::abs((scans[0].pose.linear() * target.coarse_normals[i]).z())), i});
  }
  return best.second;
}

}  // namespace

Image draw_sections(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source,
                    const Eigen::Matrix3d& world_from_target) {
  const Pose turn(world_from_target);
  const std::array<TurnedScan, 2> scans = {
      {{target, turn, conflicting_points(target, source, target_from_source.inverse()), {90, 160, 235}},
       {source, turn * target_from_source, conflicting_points(source, target, target_from_source), {225, 110, 0}}}};
  const double voxel_m = target.coarse_voxel_m;
  std::vector<Vector3> both_m;
  for (const TurnedScan& one : scans) {
    for (const Vector3& point_m : sample_of(one.scan.coarse_points_m, 1000)) both_m.push_back(one.pose * point_m);
  }
  Bounds bounds_m = trimmed_bounds_of(both_m);
  for (const TurnedScan& one : scans) bounds_m.extend(one.pose * one.scan.scanner_m);
  const std::size_t wall = shared_wall(scans, voxel_m);
  const Vector3 wall_m = turn * target.coarse_points_m[wall];
  const Vector3 normal = turn * target.coarse_normals[wall];
  const Vector3 along = Eigen::AngleAxisd(std::atan2(normal.y(), normal.x()), Vector3::UnitZ()) * Vector3::UnitX();
  const Pose upright(
      (Eigen::Matrix3d() << along, Vector3::UnitZ(), along.cross(Vector3::UnitZ())).finished().transpose());
  const Vector3 center_m = bounds_m.center();
  const Vector3 in_upright_m = upright * center_m;
  const double width_m = 1.2 * bounds_m.sizes().maxCoeff();
  const double level_m = (scans[0].pose * target.scanner_m + scans[1].pose * source.scanner_m).z() / 2;
  const std::array<Section, 3> sections = {
      {{"level", Pose(Eigen::Translation3d(-center_m.x(), -center_m.y(), -level_m)), width_m, voxel_m},
       {"upright", Eigen::Translation3d(-in_upright_m.x(), -in_upright_m.y(), -(upright * wall_m).z()) * upright,
        width_m, voxel_m},
       {"a shared wall", Pose(Eigen::Translation3d(-wall_m)), 4 * voxel_m, 0.2 * voxel_m}}};
  Image image({3 * kPanelPx, kPanelPx});
  std::ranges::fill(image.bytes, 255);
  const cv::Mat canvas(kPanelPx, 3 * kPanelPx, CV_8UC3, image.bytes.data());
  for (int i = 0; i < 3; ++i)
    draw_section(canvas.colRange(i * kPanelPx, (i + 1) * kPanelPx), sections.at(i), scans, i == 2);
  return image;
}

}  // namespace vestige::scan
