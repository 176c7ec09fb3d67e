#include "host/slam/features.h"

#include <numeric>
#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>

#include "host/slam/disparity.h"

namespace vestige::slam {
namespace {

constexpr int kPatchRadiusPx = 15;
constexpr int kBorderPx = kPatchRadiusPx + 1;

/// Strong corners in the whole area, and faint ones too in cells that have few. A cell's number is in `class_id`.
std::vector<cv::KeyPoint> corners_by_cell(const cv::Mat& level, int count) {
  constexpr int kStrong = 20;
  constexpr int kFaint = 6;
  constexpr int kPerCell = 3;
  constexpr int kRingPx = 3;
  const cv::Rect area(kBorderPx, kBorderPx, level.cols - 2 * kBorderPx, level.rows - 2 * kBorderPx);
  const double side_px = std::max(16.0, std::sqrt(kPerCell * area.area() / static_cast<double>(count)));
  const int columns = static_cast<int>(std::ceil(area.width / side_px));
  const int rows = static_cast<int>(std::ceil(area.height / side_px));
  const auto detect = [&](const cv::Rect& part, int threshold) {
    std::vector<cv::KeyPoint> found;
    const cv::Point ring(kRingPx, kRingPx);
    cv::FAST(level(cv::Rect(part.tl() - ring, part.br() + ring)), found, threshold);
    for (cv::KeyPoint& corner : found) {
      corner.pt += cv::Point2f(part.tl() - ring);
      const cv::Point at = cv::Point(corner.pt) - area.tl();
      corner.class_id = at.y * rows / area.height * columns + at.x * columns / area.width;
    }
    return found;
  };
  std::vector<cv::KeyPoint> corners = detect(area, kStrong);
  std::vector<int> counts(static_cast<std::size_t>(columns) * rows);
  for (const cv::KeyPoint& corner : corners) ++counts[corner.class_id];
  const auto start = [&](int column, int row) {
    return area.tl() +
           cv::Point(kernels::divide_up(column * area.width, columns), kernels::divide_up(row * area.height, rows));
  };
  // A run of poor cells is searched in one call, which vectors need to pay.
  for (int row = 0; row < rows; ++row) {
    for (int first = 0, end = 0; first < columns; first = ++end) {
      while (end < columns && counts[row * columns + end] < kPerCell) ++end;
      if (end == first) continue;
      for (const cv::KeyPoint& corner : detect({start(first, row), start(end, row + 1)}, kFaint))
        if (corner.response < kStrong) corners.push_back(corner);
    }
  }
  return corners;
}

/// Each cell's best, then each cell's second best, and so on. A much stronger corner may go before its turn.
void keep_spread(std::vector<cv::KeyPoint>& corners, std::size_t count) {
  std::ranges::stable_sort(corners, std::greater(), &cv::KeyPoint::response);
  std::vector<float> taken;
  for (cv::KeyPoint& corner : corners) {
    taken.resize(std::max<std::size_t>(taken.size(), corner.class_id + 1));
    corner.response = std::sqrt(corner.response) / ++taken[corner.class_id];
  }
  std::ranges::stable_sort(corners, std::greater(), &cv::KeyPoint::response);
  corners.resize(std::min(count, corners.size()));
}

/// Towards the centroid of a disc's brightness.
float angle_deg_at(const cv::Mat& level, const cv::Point& at) {
  cv::Point moment;
  for (int y = -kPatchRadiusPx; y <= kPatchRadiusPx; ++y) {
    const std::uint8_t* row = level.ptr(at.y + y) + at.x;
    const int reach = static_cast<int>(std::sqrt(kPatchRadiusPx * (kPatchRadiusPx + 1) - y * y));
    for (int x = -reach; x <= reach; ++x) moment += cv::Point(x, y) * int{row[x]};
  }
  return cv::fastAtan2(static_cast<float>(moment.y), static_cast<float>(moment.x));
}

void add_level(const cv::Mat& left, const cv::Mat& right, int level, const cv::Size& whole, int count, Frame& frame) {
  std::vector<cv::KeyPoint> corners = corners_by_cell(left, count);
  keep_spread(corners, count);
  if (corners.empty()) return;
  for (cv::KeyPoint& corner : corners) corner.angle = angle_deg_at(left, corner.pt);
  cv::Mat descriptors;
  cv::ORB::create(count, kLevelStep, 1, kBorderPx)->compute(left, corners, descriptors);
  const float across = static_cast<float>(whole.width) / static_cast<float>(left.cols);
  const float down = static_cast<float>(whole.height) / static_cast<float>(left.rows);
  for (int i = 0; i < std::ssize(corners); ++i) {
    const cv::Point at = corners[i].pt;
    frame.features.push_back({(corners[i].pt.x + 0.5f) * across - 0.5f, (corners[i].pt.y + 0.5f) * down - 0.5f,
                              disparity_at(left, right, at) * across, static_cast<std::uint8_t>(level),
                              left.at<std::uint8_t>(at)});
    std::memcpy(frame.descriptors.emplace_back().words, descriptors.ptr(i), sizeof(kernels::BinaryDescriptor));
  }
}

Frame sorted_into_cells(const Frame& found, const cv::Size& size) {
  Frame frame = found;
  frame.columns = kernels::divide_up(size.width, Frame::kCellPx);
  frame.rows = kernels::divide_up(size.height, Frame::kCellPx);
  const auto cell_of = [&](const Feature& feature) {
    return static_cast<int>(feature.y_px) / Frame::kCellPx * frame.columns +
           static_cast<int>(feature.x_px) / Frame::kCellPx;
  };
  frame.cell_starts.resize(frame.columns * frame.rows + 1);
  for (const Feature& feature : found.features) ++frame.cell_starts[cell_of(feature)];
  std::partial_sum(frame.cell_starts.begin(), frame.cell_starts.end(), frame.cell_starts.begin());
  for (std::size_t i = 0; i < found.features.size(); ++i) {
    const int slot = --frame.cell_starts[cell_of(found.features[i])];
    frame.features[slot] = found.features[i];
    frame.descriptors[slot] = found.descriptors[i];
  }
  return frame;
}

}  // namespace

Frame find_features(const cv::Mat& left, const cv::Mat& right, int count) {
  Frame found;
  std::array<cv::Mat, 2> images = {left, right};
  const double first_share = (1 - 1 / kLevelStep) / (1 - std::pow(kLevelStep, -kLevels));
  for (int level = 0; level < kLevels; ++level) {
    const cv::Size size = cv::Size2d(left.size()) / kLevelScales[level];
    if (std::min(size.width, size.height) < 3 * kBorderPx) break;
    for (std::size_t side = 0; side < 2 && level > 0; ++side) cv::resize(cv::Mat(images[side]), images[side], size);
    add_level(images[0], images[1], level, left.size(),
              static_cast<int>(std::ceil(count * first_share / kLevelScales[level])), found);
  }
  return sorted_into_cells(found, left.size());
}

}  // namespace vestige::slam
