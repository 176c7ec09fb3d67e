#include "host/scan/corners.h"

#include <fmt/core.h>

#include <algorithm>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "vestige/error.h"

namespace vestige::scan {
namespace {

using Corners = std::vector<cv::Point2f>;

/// A few glints or dead pixels do not set the scale.
cv::Mat stretched(const cv::Mat1f& grey, double clipped_share) {
  std::vector<float> levels;
  const std::size_t stride = grey.total() / 100000 * 2 + 1;
  for (std::size_t i = 0; i < grey.total(); i += stride) levels.push_back(grey.ptr<float>()[i]);
  std::ranges::sort(levels);
  const auto clipped = static_cast<std::size_t>(clipped_share * static_cast<double>(levels.size()));
  const double gain = 255 / std::max<double>(levels[levels.size() - 1 - clipped] - levels[clipped], 1);
  cv::Mat bytes;
  grey.convertTo(bytes, CV_8U, gain, -gain * levels[clipped]);
  return bytes;
}

/// The quick search first. The others find blurred boards, negatives, and boards that are dim or unevenly lit.
Corners search(const cv::Mat1f& grey, cv::Size pattern, bool tries_hard) {
  constexpr int kQuick = cv::CALIB_CB_ADAPTIVE_THRESH | cv::CALIB_CB_NORMALIZE_IMAGE | cv::CALIB_CB_FAST_CHECK;
  const cv::Mat plain = stretched(grey, 0.002);
  Corners corners;
  if (!tries_hard) {
    const bool is_found = cv::findChessboardCornersSB(plain, pattern, corners, cv::CALIB_CB_EXHAUSTIVE) ||
                          cv::findChessboardCorners(plain, pattern, corners, kQuick);
    return is_found ? corners : Corners();
  }
  cv::Mat1f logarithm;
  cv::Mat1f surroundings;
  double darkest = 0;
  cv::minMaxLoc(grey, &darkest);
  cv::log(grey - darkest + 1 + 0.05 * (cv::mean(grey)[0] - darkest), logarithm);
  cv::GaussianBlur(logarithm, logarithm, {}, 1);
  cv::blur(logarithm, surroundings, cv::Size(1, 1) * (std::max(grey.cols, grey.rows) / 6));
  const cv::Mat even = stretched(cv::Mat1f((logarithm - surroundings) * 1000), 0.02);
  const bool is_found =
      cv::findChessboardCornersSB(plain, pattern, corners, cv::CALIB_CB_EXHAUSTIVE | cv::CALIB_CB_ACCURACY) ||
      cv::findChessboardCornersSB(even, pattern, corners, cv::CALIB_CB_EXHAUSTIVE) ||
      cv::findChessboardCorners(255 - plain, pattern, corners, kQuick) ||
      cv::findChessboardCorners(even, pattern, corners, kQuick);
  return is_found ? corners : Corners();
}

/// Takes squares from the corner at `column` and `row` to pixels, as the nine corners nearest to it lie.
Eigen::Matrix3d local_homography(const Corners& corners, cv::Size pattern, int column, int row) {
  Corners squares;
  Corners pixels;
  for (int i = 0; i < 9; ++i) {
    const int x = std::clamp(column, 1, pattern.width - 2) + i % 3 - 1;
    const int y = std::clamp(row, 1, pattern.height - 2) + i / 3 - 1;
    squares.emplace_back(x - column, y - row);
    pixels.push_back(corners[y * pattern.width + x]);
  }
  const cv::Mat found = cv::findHomography(squares, pixels);
  if (found.empty()) return Eigen::Matrix3d::Zero();
  return Eigen::Matrix3d(found.ptr<double>()).transpose();
}

/// The level and its gradient along x and y. Nothing outside the image.
std::optional<Vector3> level_at(const cv::Mat1f& grey, const Vector2& pixel) {
  if (!(pixel.minCoeff() >= 1 && pixel.x() < grey.cols - 2 && pixel.y() < grey.rows - 2)) return std::nullopt;
  const Eigen::Vector2i first = pixel.cast<int>();
  const Vector2 share = pixel - first.cast<double>();
  Vector3 sum = Vector3::Zero();
  for (int i = 0; i < 4; ++i) {
    const int x = first.x() + i % 2;
    const int y = first.y() + i / 2;
    sum += (i % 2 == 0 ? 1 - share.x() : share.x()) * (i < 2 ? 1 - share.y() : share.y()) *
           Vector3(grey(y, x), (grey(y, x + 1) - grey(y, x - 1)) / 2, (grey(y + 1, x) - grey(y - 1, x)) / 2);
  }
  return sum;
}

/// A corner looks the same when turned half round, however blurred it is and whichever squares are bright. This finds
/// that centre, with a gradient of the light. Nothing if there is none near `start_px`.
std::optional<Vector2> center_of_symmetry(const cv::Mat1f& grey, const Eigen::Matrix3d& pixel_from_squares,
                                          const Vector2& start_px) {
  constexpr double kReachSquares = 0.45;
  constexpr int kSteps = 12;
  const auto offset_px = [&](const Vector2& squares) -> Vector2 {
    return (pixel_from_squares * squares.homogeneous()).hnormalized() - pixel_from_squares.col(2).hnormalized();
  };
  Vector2 center_px = start_px;
  for (int iteration = 0; iteration < 20; ++iteration) {
    Eigen::Matrix4d normal = Eigen::Matrix4d::Identity() * 1e-9;
    Eigen::Vector4d right = Eigen::Vector4d::Zero();
    for (int i = 0; i < 2 * kSteps * kSteps; ++i) {
      const int row = i / (2 * kSteps);
      const Vector2 offset = Vector2(i % (2 * kSteps) - kSteps + 0.5, row + 0.5) / kSteps;
      const auto one = level_at(grey, center_px + offset_px(offset * kReachSquares));
      const auto other = level_at(grey, center_px + offset_px(-offset * kReachSquares));
      if (!one || !other || offset.norm() > 1) continue;
      const Vector3 difference = *one - *other;
      const Eigen::Vector4d jacobian(difference[1], difference[2], offset.x(), offset.y());
      normal += (1 - offset.squaredNorm()) * jacobian * jacobian.transpose();
      right -= (1 - offset.squaredNorm()) * jacobian * difference[0];
    }
    const Vector2 step_px = (normal.inverse() * right).head<2>();
    center_px += step_px;
    if (!(step_px.norm() > 1e-3)) break;
  }
  const double square_px = std::min(offset_px({1, 0}).norm(), offset_px({0, 1}).norm());
  return (center_px - start_px).norm() < 0.4 * square_px ? std::optional(center_px) : std::nullopt;
}

/// Empty if the corners are no chessboard's.
std::vector<Vector2> refined(const cv::Mat1f& grey, Corners corners, cv::Size pattern) {
  const double square_px = cv::norm(corners[pattern.width + 1] - corners[0]) / std::numbers::sqrt2;
  cv::Mat1f smooth;
  cv::GaussianBlur(grey, smooth, {}, std::clamp(square_px / 40, 0.7, 4.0));
  std::vector<Vector2> corners_px(corners.size());
  for (int iteration = 0; iteration < 2; ++iteration) {
    for (int i = 0; i < pattern.area(); ++i) {
      const Eigen::Matrix3d homography = local_homography(corners, pattern, i % pattern.width, i / pattern.width);
      const auto center_px = center_of_symmetry(smooth, homography, {corners[i].x, corners[i].y});
      if (!center_px) return {};
      corners_px[i] = *center_px;
      corners[i] = cv::Point2d(center_px->x(), center_px->y());
    }
  }
  return corners_px;
}

}  // namespace

Chessboard checked(Chessboard board) {
  if (std::min(board.columns, board.rows) < 3 || std::max(board.columns, board.rows) > 100 ||
      !(board.square_m > 1e-4 && board.square_m < 10))
    throw InputError(
        "`board` counts the inner corners, from 3 to 100 each way, and `square_m` is a square's side in metres");
  const Vector2 pattern_m = Vector2(board.columns + 1, board.rows + 1) * board.square_m;
  if (board.size_m.isZero(0)) board.size_m = pattern_m;
  if (!((board.size_m - pattern_m).minCoeff() > -board.square_m))
    throw InputError(fmt::format("`board.size_m` is smaller than the pattern, which is {:g} x {:g} m", pattern_m.x(),
                                 pattern_m.y()));
  return board;
}

std::vector<Vector3> board_corners_m(const Chessboard& board) {
  std::vector<Vector3> corners_m;
  for (int row = 0; row < board.rows; ++row) {
    for (int column = 0; column < board.columns; ++column)
      corners_m.emplace_back(Vector3(column - (board.columns - 1) / 2.0, row - (board.rows - 1) / 2.0, 0) *
                             board.square_m);
  }
  return corners_m;
}

std::vector<Vector2> find_corners(const Image& photo, const Chessboard& board) {
  const cv::Size pattern(board.columns, board.rows);
  const int side_px = std::max(photo.shape.width, photo.shape.height);
  cv::Mat levels;
  cv::cvtColor(cv::Mat(photo.shape.height, photo.shape.width, photo.shape.bits == 8 ? CV_8UC3 : CV_16UC3,
                       const_cast<std::uint8_t*>(photo.bytes.data())),
               levels, cv::COLOR_RGB2GRAY);
  const cv::Mat1f grey = levels;
  // A small copy is much quicker to search, and shows a blurred board better. A far board needs the large ones.
  for (const auto& [searched_px, tries_hard] : {std::pair{640, false},
                                                {1280, false},
                                                {640, true},
                                                {320, false},
                                                {320, true},
                                                {1280, true},
                                                {2560, false},
                                                {5120, false}}) {
    const bool is_large = searched_px > 1280;
    const double scale = std::min(static_cast<double>(searched_px) / side_px, is_large ? 1.0 : 8.0);
    if ((is_large && side_px <= searched_px / 2) || std::min(grey.cols, grey.rows) * scale < 32) continue;
    cv::Mat1f searched;
    cv::resize(grey, searched, {}, scale, scale, scale < 1 ? cv::INTER_AREA : cv::INTER_CUBIC);
    Corners corners = search(searched, pattern, tries_hard);
    for (cv::Point2f& corner : corners) corner = (corner + cv::Point2f(0.5f, 0.5f)) / scale - cv::Point2f(0.5f, 0.5f);
    if (corners.empty()) continue;
    if (std::vector<Vector2> corners_px = refined(grey, corners, pattern); !corners_px.empty()) return corners_px;
  }
  return {};
}

}  // namespace vestige::scan
