#include "host/scan/extrinsics.h"

#include <algorithm>
#include <opencv2/calib3d.hpp>

#include "host/geometry/se3.h"
#include "host/scan/corners.h"
#include "kernels/runtime/median.h"

namespace vestige::scan {
namespace {

template <class Point>
std::vector<Point> corners_of(const Chessboard& board, const Pose& pose) {
  std::vector<Point> corners_m;
  for (const Vector3& corner_m : board_corners_m(board)) {
    const Vector3 at_m = pose * corner_m;
    corners_m.emplace_back(at_m.x(), at_m.y(), at_m.z());
  }
  return corners_m;
}

template <class Point>
std::vector<Point> as_points(const std::vector<Vector2>& pixels) {
  std::vector<Point> points(pixels.size());
  std::ranges::transform(pixels, points.begin(), [](const Vector2& pixel) { return Point(pixel.x(), pixel.y()); });
  return points;
}

class Projector {
 public:
  explicit Projector(const Lens& lens)
      : intrinsics_(lens.focal_px.x(), 0, lens.center_px.x(), 0, lens.focal_px.y(), lens.center_px.y(), 0, 0, 1),
        distortion_(lens.distortion.begin(), lens.distortion.end()) {}

  [[nodiscard]] double error_px(const Chessboard& board, const Pose& camera_from_board,
                                const std::vector<Vector2>& corners_px) const {
    if (camera_from_board.translation().z() <= 0) return INFINITY;
    std::vector<cv::Point2d> pixels;
    cv::projectPoints(corners_of<cv::Point3d>(board, camera_from_board), cv::Vec3d(), cv::Vec3d(), intrinsics_,
                      distortion_, pixels);
    return cv::norm(pixels, as_points<cv::Point2d>(corners_px)) / std::sqrt(pixels.size());
  }

  /// camera_from_points.
  [[nodiscard]] Pose locate(const std::vector<cv::Point3d>& points_m, const std::vector<Vector2>& pixels,
                            const std::optional<Pose>& guess) const {
    const geometry::Twist twist = geometry::twist_of(guess.value_or(Pose::Identity()));
    cv::Vec3d rotation(twist.data());
    cv::Vec3d translation_m(twist.data() + 3);
    cv::solvePnP(points_m, as_points<cv::Point2d>(pixels), intrinsics_, distortion_, rotation, translation_m,
                 guess.has_value());
    return geometry::pose_of((geometry::Twist() << Vector3(rotation.val), Vector3(translation_m.val)).finished());
  }

 private:
  cv::Matx33d intrinsics_;
  std::vector<double> distortion_;
};

/// Each way that the pattern could lie on each board.
std::vector<Pose> placements_of(const BoardObservation& observation, const Chessboard& board) {
  const bool is_square = std::abs(board.size_m.x() / board.size_m.y() - 1) < 0.05;
  std::vector<Pose> poses;
  for (const Pose& pose : observation.scanner_from_boards) {
    for (const double flip_deg : {0, 180}) {
      for (int turn_deg = 0; turn_deg < 360; turn_deg += is_square ? 90 : 180)
        poses.push_back(pose * Eigen::AngleAxisd(radians(flip_deg), Vector3::UnitX()) *
                        Eigen::AngleAxisd(radians(turn_deg), Vector3::UnitZ()));
    }
  }
  return poses;
}

}  // namespace

std::optional<CameraExtrinsic> calibrate_extrinsic(const std::vector<BoardObservation>& observations,
                                                   const Chessboard& board, const Lens& lens) {
  const double most_error_px = 0.05 * lens.focal_px.x();  // About 3 degrees.
  const Projector projector(lens);
  const auto best_placement = [&](const BoardObservation& observation, const Pose& camera_from_scanner) {
    std::pair<double, Pose> best(INFINITY, Pose::Identity());
    for (const Pose& pose : placements_of(observation, board)) {
      const double error_px = projector.error_px(board, camera_from_scanner * pose, observation.corners_px);
      if (error_px < best.first) best = {error_px, pose};
    }
    return best;
  };

  // Each observation and placement gives an extrinsic. Only the true one suits the other observations too.
  Pose camera_from_scanner = Pose::Identity();
  double least = INFINITY;
  for (const BoardObservation& observation : observations) {
    const Pose camera_from_board =
        projector.locate(corners_of<cv::Point3d>(board, Pose::Identity()), observation.corners_px, std::nullopt);
    for (const Pose& placement : placements_of(observation, board)) {
      const Pose candidate = camera_from_board * placement.inverse();
      double cost = 0;
      for (const BoardObservation& other : observations)
        cost += std::min(best_placement(other, candidate).first, most_error_px);
      if (cost < least) std::tie(camera_from_scanner, least) = std::pair{candidate, cost};
    }
  }

  CameraExtrinsic extrinsic;
  double limit_px = most_error_px;
  for (int iteration = 0; iteration < 3; ++iteration) {
    std::vector<cv::Point3d> points_m;
    std::vector<Vector2> pixels;
    Bounds positions_m;
    extrinsic = {};
    for (const BoardObservation& observation : observations) {
      const auto [error_px, placement] = best_placement(observation, camera_from_scanner);
      extrinsic.is_used.push_back(error_px < limit_px);
      if (!extrinsic.is_used.back()) continue;
      std::ranges::copy(corners_of<cv::Point3d>(board, placement), std::back_inserter(points_m));
      std::ranges::copy(observation.corners_px, std::back_inserter(pixels));
      positions_m.extend(placement.translation());
    }
    // A board that never moved suits a camera that is upside down just as well.
    if (pixels.size() < kFewestObservations * board.columns * board.rows ||
        positions_m.diagonal().norm() < board.size_m.minCoeff() / 2)
      return std::nullopt;
    camera_from_scanner = projector.locate(points_m, pixels, camera_from_scanner);
    for (const BoardObservation& observation : observations)
      extrinsic.error_px.push_back(best_placement(observation, camera_from_scanner).first);
    limit_px = std::clamp(3 * kernels::median(extrinsic.error_px), most_error_px / 20, most_error_px);
  }
  extrinsic.scanner_from_camera = camera_from_scanner.inverse();
  return extrinsic;
}

}  // namespace vestige::scan
