#include "host/slam/disparity.h"

#include <Eigen/Dense>
#include <cmath>
#include <optional>

namespace vestige::slam {
namespace {

constexpr int kWindowRadiusPx = 4;
constexpr int kWindowSidePx = 2 * kWindowRadiusPx + 1;
constexpr int kWindowPixels = kWindowSidePx * kWindowSidePx;
constexpr int kLongestRunPx = 496;  // With a window's side, it fits the buffers.
constexpr int kMarginPx = 7;        // A slanted window stays within this of its middle.

using Window = Eigen::Matrix<float, kWindowPixels, 1>;

/// `value(x, y)` for each offset from the middle, row by row.
template <class Value>
Window window_of(Value value) {
  Window window;
  for (int y = 0; y < kWindowSidePx; ++y) {
    for (int x = 0; x < kWindowSidePx; ++x)
      window[y * kWindowSidePx + x] = static_cast<float>(value(x - kWindowRadiusPx, y - kWindowRadiusPx));
  }
  return window;
}

Window centered(const Window& window) { return window.array() - window.mean(); }

/// The column whose window correlates best with `wanted`, which has mean 0 and length 1.
std::optional<int> best_column(const Window& wanted, const cv::Mat& right, int row, int first, int count) {
  constexpr int kAtOnce = 16;
  constexpr int kRoom = kLongestRunPx + 2 * kAtOnce;
  using Lanes = Eigen::Array<float, kAtOnce, 1>;
  Eigen::Array<float, kRoom, kWindowSidePx> strip;  // A column for each row of the image.
  const int length = count + 2 * kWindowRadiusPx;
  for (int y = 0; y < kWindowSidePx; ++y) {
    const std::uint8_t* from = right.ptr(row + y - kWindowRadiusPx) + first - kWindowRadiusPx;
    for (int x = 0; x < length; ++x) strip(x, y) = static_cast<float>(from[x] - 128);
    strip.col(y).segment<kAtOnce + 2 * kWindowRadiusPx>(length).setZero();
  }
  Eigen::Array<float, kRoom, 1> sums;
  Eigen::Array<float, kRoom, 1> squares;
  for (int x = 0; x < length + kAtOnce; x += kAtOnce / 2) {
    sums.segment<kAtOnce / 2>(x) = strip.middleRows<kAtOnce / 2>(x).rowwise().sum();
    squares.segment<kAtOnce / 2>(x) = strip.middleRows<kAtOnce / 2>(x).square().rowwise().sum();
  }
  Eigen::Array<float, kRoom, 1> scores;
  scores[0] = 0;
  for (int at = 0; at < count; at += kAtOnce) {
    Lanes product = Lanes::Zero();
    Lanes sum = Lanes::Zero();
    Lanes square = Lanes::Zero();
    for (int x = 0; x < kWindowSidePx; ++x) {
      for (int y = 0; y < kWindowSidePx; ++y) product += wanted[y * kWindowSidePx + x] * Lanes::Map(&strip(at + x, y));
      sum += sums.segment<kAtOnce>(at + x);
      square += squares.segment<kAtOnce>(at + x);
    }
    scores.segment<kAtOnce>(at) = product * (square - sum.square() / kWindowPixels).max(1).rsqrt();
  }
  int best = 0;
  const float best_score = scores.head(count).maxCoeff(&best);
  if (best_score < 0.65f) return std::nullopt;
  // A whole pixel misses a peak by up to half of one, so a rival is judged by the top of its parabola.
  for (int at = 1; at + 1 < count; ++at) {
    const float fall = 2 * scores[at] - scores[at - 1] - scores[at + 1];
    const float tilt = scores[at + 1] - scores[at - 1];
    if (scores[at] < 0.4f || at == best || !(std::abs(tilt) < fall)) continue;
    if (1 - (scores[at] + tilt * tilt / (8 * fall)) < 1.4f * (1 - best_score) + 0.02f) return std::nullopt;
  }
  return first + best;
}

float level_between(const cv::Mat& image, float x, float y) {
  const auto column = static_cast<int>(x);
  const auto row = static_cast<int>(y);
  const auto along = [&](const std::uint8_t* from) {
    return static_cast<float>(from[0]) + (x - static_cast<float>(column)) * static_cast<float>(from[1] - from[0]);
  };
  const std::uint8_t* above = image.ptr(row) + column;
  const float upper = along(above);
  return upper + (y - static_cast<float>(row)) * (along(above + image.step[0]) - upper);
}

/// Gauss-Newton on the window's shift, on how that changes along x and y where the surface is slanted, and on the
/// little that rectification has left between the rows. NaN if it wanders off or fits badly.
float refined_column(const cv::Mat& left, const cv::Mat& right, const cv::Point& at, const Window& wanted, int column) {
  const auto level = [&](int x, int y) { return int{left.at<std::uint8_t>(at.y + y, at.x + x)}; };
  const Window across = window_of([&](int x, int y) { return level(x + 1, y) - level(x - 1, y); }) / 2;
  Eigen::Matrix<float, kWindowPixels, 4> jacobian;
  jacobian.col(0) = centered(across);
  jacobian.col(1) = centered(across.cwiseProduct(window_of([](int x, int /*y*/) { return x; })));
  jacobian.col(2) = centered(across.cwiseProduct(window_of([](int /*x*/, int y) { return y; })));
  jacobian.col(3) = centered(window_of([&](int x, int y) { return level(x, y + 1) - level(x, y - 1); }) / 2);
  const Eigen::Vector4f priors = Eigen::Vector4f(0, 3, 2, 0.3f) * across.squaredNorm() / 4;
  Eigen::Matrix4f hessian = priors.asDiagonal();
  for (int i = 0; i < 16; ++i) hessian(i / 4, i % 4) += jacobian.col(i / 4).dot(jacobian.col(i % 4));
  const Eigen::Matrix4f inverse = hessian.inverse();
  Eigen::Vector4f warp = Eigen::Vector4f::Zero();
  float residual = 0;
  for (int iteration = 0; iteration < 4; ++iteration) {
    const Eigen::Vector2f middle = Eigen::Vector2i(column, at.y).cast<float>() + Eigen::Vector2f(warp[0], warp[3]);
    const Window found = centered(window_of([&](int x, int y) {
      const Eigen::Vector2f offset = Eigen::Vector2i(x, y).cast<float>();
      return level_between(right, middle.x() + offset.x() + offset.dot(warp.segment<2>(1)), middle.y() + offset.y());
    }));
    const Window error = wanted - found * (wanted.norm() / found.norm());
    residual = error.squaredNorm() / wanted.squaredNorm();
    const Eigen::Vector4f step = inverse * (jacobian.transpose().lazyProduct(error) - priors.cwiseProduct(warp));
    warp += step;
    const float reach_px = std::abs(warp[0]) + kWindowRadiusPx * (1 + warp.segment<2>(1).lpNorm<1>());
    if (!(std::abs(warp[0]) < 1.5f && std::abs(warp[3]) < 1.5f && reach_px < kMarginPx - 0.01f)) return NAN;
    if (std::abs(step[0]) < 0.03f && iteration > 0) break;
  }
  return residual < 0.35f ? static_cast<float>(column) + warp[0] : NAN;
}

}  // namespace

float disparity_at(const cv::Mat& left, const cv::Mat& right, const cv::Point& at) {
  constexpr int kBeyondInfinityPx = 2;
  const Window wanted = centered(window_of([&](int x, int y) { return left.at<std::uint8_t>(at.y + y, at.x + x); }));
  const int first = std::max(kMarginPx, at.x - std::min(left.cols / 4, kLongestRunPx - 1 - kBeyondInfinityPx));
  const std::optional<int> column =
      best_column(wanted.normalized(), right, at.y, first, at.x + kBeyondInfinityPx + 1 - first);
  if (!column || *column == first) return NAN;
  const float disparity_px = static_cast<float>(at.x) - refined_column(left, right, at, wanted, *column);
  return disparity_px > -0.7f ? disparity_px : NAN;
}

}  // namespace vestige::slam
