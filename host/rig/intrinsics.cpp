#include "host/rig/intrinsics.h"

#include <fmt/core.h>

#include <opencv2/calib3d.hpp>

#include "host/geometry/se3.h"
#include "host/scan/corners.h"
#include "kernels/runtime/median.h"

namespace vestige::rig {
namespace {

template <class Point, class Vector>
std::vector<Point> to_opencv(const std::vector<Vector>& vectors) {
  std::vector<Point> points(vectors.size());
  for (std::size_t i = 0; i < vectors.size(); ++i) {
    points[i].x = static_cast<float>(vectors[i].x());
    points[i].y = static_cast<float>(vectors[i].y());
  }
  return points;
}

/// How far the corners lie from a flat grid in perspective, in squares.
double homography_error_squares(const std::vector<Vector2>& corners_px, const Chessboard& board) {
  const std::vector<cv::Point2f> grid_m = to_opencv<cv::Point2f>(scan::board_corners_m(board));
  const std::vector<cv::Point2f> pixels = to_opencv<cv::Point2f>(corners_px);
  const cv::Mat homography = cv::findHomography(pixels, grid_m);
  if (homography.empty()) return INFINITY;
  std::vector<cv::Point2f> mapped_m;
  cv::perspectiveTransform(pixels, mapped_m, homography);
  return cv::norm(mapped_m, grid_m) / std::sqrt(grid_m.size()) / board.square_m;
}

/// Row by row, with the rows following each other as in reading. Returns false if they are no grid.
bool put_in_order(std::vector<Vector2>& corners_px, const Chessboard& board) {
  constexpr double kMostErrorSquares = 0.5;
  std::vector<Vector2> by_columns(corners_px.size());
  for (int i = 0; i < board.columns * board.rows; ++i)
    by_columns[i % board.rows * board.columns + i / board.rows] = corners_px[i];
  const double errors[2] = {homography_error_squares(corners_px, board), homography_error_squares(by_columns, board)};
  if (errors[1] < errors[0] / 2) corners_px = by_columns;
  const Vector2 along = corners_px[board.columns - 1] - corners_px[0];
  const Vector2 down = corners_px[corners_px.size() - board.columns] - corners_px[0];
  if (along.x() * down.y() < along.y() * down.x()) {
    for (auto row = corners_px.begin(); row != corners_px.end(); row += board.columns)
      std::reverse(row, row + board.columns);
  }
  return std::min(errors[0], errors[1]) < kMostErrorSquares;
}

void start_by_zhang(Bundle& bundle) {
  Lens& lens = bundle.cameras[0].lens;
  const std::vector<cv::Point3f> board_m = to_opencv<cv::Point3f>(bundle.board_m);
  std::vector<std::vector<cv::Point2f>> seen;
  Eigen::AlignedBox2d extent_px;
  for (const Observation& observation : bundle.observations) {
    if (!observation.is_used) continue;
    seen.push_back(to_opencv<cv::Point2f>(observation.corners_px));
    for (const Vector2& corner_px : observation.corners_px) extent_px.extend(corner_px);
  }
  const Eigen::Vector2i size = lens.width > 0 ? Eigen::Vector2i(lens.width, lens.height)
                                              : Eigen::Vector2i((2 * extent_px.center()).cwiseMax(2).cast<int>());
  cv::Matx33d k = cv::initCameraMatrix2D(std::vector(seen.size(), board_m), seen, {size.x(), size.y()}, 1.0);
  // Boards that all face the camera leave the closed form without an answer.
  if (!(k(0, 0) > 0.2 * size.maxCoeff() && k(0, 0) < 30.0 * size.maxCoeff())) k(0, 0) = k(1, 1) = size.maxCoeff();
  lens.focal_px = {k(0, 0), k(1, 1)};
  lens.center_px = {k(0, 2), k(1, 2)};
  for (const Observation& observation : bundle.observations) {
    if (!observation.is_used) continue;
    cv::Vec3d rotation;
    cv::Vec3d translation_m;
    cv::solvePnP(board_m, to_opencv<cv::Point2f>(observation.corners_px), k, cv::noArray(), rotation, translation_m);
    bundle.rig_from_boards[observation.view] =
        geometry::pose_of((geometry::Twist() << Vector3(rotation.val), Vector3(translation_m.val)).finished());
  }
}

std::vector<double> errors_in_use_px(const Bundle& bundle) {
  std::vector<double> errors_px;
  for (const Observation& observation : bundle.observations) {
    if (observation.is_used) errors_px.push_back(bundle.error_px(observation));
  }
  return errors_px;
}

}  // namespace

double outlier_limit_px(std::vector<double> errors_px) {
  return std::max(4 * kernels::median(std::move(errors_px)), 0.5);
}

std::size_t IntrinsicFit::views_used() const {
  return std::ranges::count(bundle.observations, true, &Observation::is_used);
}

LensVerdict judge_lens(const Bundle& bundle, std::size_t camera, double tilt_spread_rad) {
  constexpr double kRoughShare = 0.02, kDoubtfulShare = 0.05;
  LensVerdict verdict{.deviation = lens_deviations(bundle)[camera]};
  // Distortion can stand in for perspective, so a fit to boards at one angle may feel sure of a wrong lens. The views
  // must fix the lens by their geometry alone, too.
  Bundle undistorted = bundle;
  undistorted.cameras[camera].lens.distortion = {};
  const LensDeviation plain = lens_deviations(undistorted)[camera];
  const Vector2& focal_px = bundle.cameras[camera].lens.focal_px;
  const double focal_share =
      verdict.deviation.focal_px.cwiseMax(plain.focal_px).cwiseQuotient(focal_px.cwiseAbs()).maxCoeff();
  const double center_px = verdict.deviation.center_px.maxCoeff();
  const double share = std::max(focal_share, center_px / focal_px.cwiseAbs().minCoeff());
  if (share < kRoughShare && focal_px.allFinite()) return verdict;
  verdict.kind = share < kDoubtfulShare ? LensVerdict::Kind::rough : LensVerdict::Kind::doubtful;
  verdict.reason =
      fmt::format("its focal length is uncertain by {} and its centre by {:.3g} px; {}",
                  focal_share < 1 ? fmt::format("{:.1f}%", 100 * focal_share) : "over 100%", center_px,
                  tilt_spread_rad < radians(15)
                      ? "the views are too alike, so add some with the board tilted by 30 degrees each way"
                      : "add views with the board nearer, so that it fills the picture, and in each corner");
  return verdict;
}

IntrinsicFit calibrate_intrinsics(const std::vector<std::vector<Vector2>>& corners_px, const Chessboard& board,
                                  int width, int height) {
  constexpr double kLeastNoisePx = 0.02;
  IntrinsicFit fit{
      {scan::board_corners_m(board), {{{width, height}}}, std::vector(corners_px.size(), Pose::Identity())}};
  Bundle& bundle = fit.bundle;
  for (std::size_t view = 0; view < corners_px.size(); ++view) {
    Observation& observation = bundle.observations.emplace_back(Observation{0, view, corners_px[view]});
    observation.is_used = put_in_order(observation.corners_px, board);
  }
  if (fit.views_used() < kFewestViews) return fit;
  start_by_zhang(bundle);
  for (int iteration = 0; iteration < 2; ++iteration) {
    bundle.cameras[0].noise_px = std::max(kernels::median(errors_in_use_px(bundle)), kLeastNoisePx);
    adjust(bundle, Loss::robust);
  }
  const double limit_px = outlier_limit_px(errors_in_use_px(bundle));
  for (Observation& observation : bundle.observations)
    observation.is_used = observation.is_used && bundle.error_px(observation) < limit_px;
  if (fit.views_used() < kFewestViews) return fit;
  adjust(bundle, Loss::squares);

  // A third radial term runs wild past the last corner, so it must earn its place.
  Bundle with_k3 = bundle;
  with_k3.cameras[0].fits_k3 = true;
  adjust(with_k3, Loss::squares);
  if (with_k3.rms_px(0) < 0.97 * bundle.rms_px(0)) bundle = with_k3;

  bundle.cameras[0].noise_px = std::max(bundle.rms_px(0), kLeastNoisePx);
  for (const Observation& one : bundle.observations) {
    for (const Observation& other : bundle.observations) {
      const double cosine =
          bundle.camera_from_board(one).linear().col(2).dot(bundle.camera_from_board(other).linear().col(2));
      if (one.is_used && other.is_used)
        fit.tilt_spread_rad = std::max(fit.tilt_spread_rad, std::acos(std::min(cosine, 1.0)));
    }
  }
  return fit;
}

}  // namespace vestige::rig
