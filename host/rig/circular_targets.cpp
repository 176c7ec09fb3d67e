#include "host/rig/circular_targets.h"

#include <cstring>
#include <opencv2/imgproc.hpp>

#include "host/base/count_image.h"
#include "kernels/runtime/median.h"

namespace vestige::rig {
namespace {

using Outline = std::vector<cv::Point>;

cv::Mat1b filled(const Outline& outline, const cv::Rect& window) {
  cv::Mat1b mask = cv::Mat1b::zeros(window.size());
  cv::drawContours(mask, std::vector<Outline>{outline}, 0, 255, cv::FILLED, cv::LINE_8, cv::noArray(), 1, -window.tl());
  return mask;
}

cv::Mat1b grown(const cv::Mat1b& mask, int by_px) {
  cv::Mat1b result;
  cv::morphologyEx(mask, result, by_px > 0 ? cv::MORPH_DILATE : cv::MORPH_ERODE, cv::Mat(), {-1, -1}, std::abs(by_px));
  return result;
}

std::vector<float> levels_under(const cv::Mat1f& levels, const cv::Mat1b& mask) {
  std::vector<float> values;
  for (int y = 0; y < levels.rows; ++y) {
    for (int x = 0; x < levels.cols; ++x) {
      if (mask(y, x) != 0) values.push_back(levels(y, x));
    }
  }
  std::ranges::sort(values);
  return values;
}

/// An ellipse fills the area that its second moments imply. A square has 0.95 of it, and most shapes much less.
bool is_round(const cv::Mat1b& mask) {
  const cv::Moments m = cv::moments(mask, true);
  const double xx = m.mu20 / m.m00 + 1.0 / 12, yy = m.mu02 / m.m00 + 1.0 / 12, xy = m.mu11 / m.m00;
  const double spread = std::sqrt(xx * yy - xy * xy);
  return m.m00 >= 6 && m.m00 / (4 * std::numbers::pi * spread) > 0.985 - 0.6 / std::sqrt(m.m00) &&
         2 * spread / (xx + yy) > 0.8;
}

/// The centroid, with pixels on the rim counted by their level, since a target may be only a few of them wide.
std::optional<Circle> circle_within(const cv::Mat1f& all_levels, const Outline& outline) {
  constexpr int kMarginPx = 4;
  constexpr double kLeastContrast = 5;
  const cv::Rect window =
      cv::boundingRect(outline) + cv::Size(2 * kMarginPx, 2 * kMarginPx) - cv::Point(kMarginPx, kMarginPx);
  if ((window & cv::Rect({}, all_levels.size())) != window || outline.size() < 6) return std::nullopt;
  const cv::Mat1b mask = filled(outline, window);
  if (!is_round(mask)) return std::nullopt;
  const cv::Mat1f levels = all_levels(window);
  const std::vector<float> around = levels_under(levels, cv::Mat1b(grown(mask, kMarginPx) - grown(mask, 2)));
  const std::vector<float> inside = levels_under(levels, mask);
  const float background = around[around.size() / 2];
  const float contrast = inside[inside.size() * 9 / 10] - background;
  if (!(contrast > kLeastContrast * (around[around.size() * 3 / 4] - around[around.size() / 4]))) return std::nullopt;

  cv::Mat1f weights = cv::max((levels - background) / contrast, 0).operator cv::Mat();
  weights.setTo(0, grown(mask, 1) == 0);
  std::vector<Outline> rims;
  cv::findContours(weights > 0.5, rims, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_NONE);
  if (rims.empty()) return std::nullopt;
  const cv::Mat1b body = filled(std::ranges::max(rims, {}, &Outline::size), {{}, window.size()});
  const double radius_px = std::sqrt(cv::countNonZero(body) / std::numbers::pi);
  if (radius_px > 6) {
    if (!is_round(body)) return std::nullopt;
    weights = cv::min(weights, 1).operator cv::Mat();
    weights.setTo(1, grown(body, -1));
    weights.setTo(0, grown(body, 3) == 0);
  }
  const cv::Moments m = cv::moments(weights);
  return Circle{{window.x + m.m10 / m.m00, window.y + m.m01 / m.m00},
                radius_px > 6 ? radius_px : std::sqrt(static_cast<double>(inside.size()) / std::numbers::pi)};
}

}  // namespace

std::vector<Circle> find_circles(const std::vector<float>& levels, int width) {
  cv::Mat1f image = cv::Mat(levels, true).reshape(1, static_cast<int>(levels.size()) / width);
  cv::patchNaNs(image, 0);
  const double usual = kernels::median(std::vector(image.begin(), image.end()));
  double highest = 0;
  cv::minMaxLoc(image, nullptr, &highest);
  std::vector<Circle> circles;
  // Far targets are dim. From the lowest threshold up, a whole ring is found before its brightest pieces.
  for (int halvings = 6; halvings > 0; --halvings) {
    std::vector<Outline> outlines;
    cv::findContours(image > usual + (highest - usual) / (1 << halvings), outlines, cv::RETR_LIST,
                     cv::CHAIN_APPROX_NONE);
    for (const Outline& outline : outlines) {
      const std::optional<Circle> circle =
          cv::contourArea(outline, true) > 0 ? std::nullopt : circle_within(image, outline);
      const auto holds_it = [&](const Circle& other) {
        return circle && (other.center_px - circle->center_px).norm() < other.radius_px;
      };
      if (circle && std::ranges::none_of(circles, holds_it)) circles.push_back(*circle);
    }
  }
  return circles;
}

std::vector<float> redness_of(const Image& image) {
  std::vector<float> levels;
  levels.reserve(image.shape.pixels());
  for (int y = 0; y < image.shape.height; ++y) {
    for (int x = 0; x < image.shape.width; ++x) {
      const Rgb color = color_at(image, x, y);
      levels.push_back(static_cast<float>(2 * color[0] - color[1] - color[2]));
    }
  }
  return levels;
}

std::vector<float> brightness_of(const Image& image) {
  std::vector<float> levels(image.shape.pixels());
  const std::size_t bytes = image.shape.bits / 8;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    std::uint16_t green = 0;
    std::memcpy(&green, &image.bytes[(3 * i + 1) * bytes], bytes);
    levels[i] = green;
  }
  return levels;
}

}  // namespace vestige::rig
