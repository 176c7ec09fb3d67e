#include "host/rig/thermal_overlay.h"

#include <fmt/core.h>

#include <opencv2/imgproc.hpp>

#include "host/base/count_image.h"
#include "kernels/runtime/color.h"

namespace vestige::rig {
namespace {

cv::Mat3b thermal_palette() {
  cv::Mat1b ramp(1, 256);
  for (int i = 0; i < 256; ++i) ramp(0, i) = i;
  cv::Mat3b palette;
  cv::applyColorMap(ramp, palette, cv::COLORMAP_INFERNO);
  cv::cvtColor(palette, palette, cv::COLOR_BGR2RGB);
  return palette;
}

void draw_temperature_scale(cv::Mat3b strip, const cv::Mat3b& palette, const std::array<double, 2>& scale_c) {
  const int unit_px = strip.rows / 8;
  const cv::Rect bar(2 * unit_px, unit_px, strip.cols - 4 * unit_px, 5 * unit_px / 2);
  strip.setTo(cv::Scalar::all(40));
  cv::resize(palette, strip(bar), bar.size());
  const int steps = strip.cols >= 320 ? 4 : 1;
  const double size = unit_px / 9.0;
  const int thickness = unit_px / 6 + 1;
  for (int step = 0; step <= steps; ++step) {
    const std::string label =
        fmt::format("{:.1f} C", std::lerp(scale_c[0], scale_c[1], static_cast<double>(step) / steps));
    const int x = bar.x + (bar.width - 1) * step / steps;
    const int width = cv::getTextSize(label, cv::FONT_HERSHEY_SIMPLEX, size, thickness, nullptr).width;
    cv::line(strip, {x, bar.y}, {x, bar.br().y + unit_px / 2}, cv::Scalar::all(255));
    cv::putText(strip, label, {step == 0 ? x : x - (step == steps ? width : width / 2), 7 * unit_px},
                cv::FONT_HERSHEY_SIMPLEX, size, cv::Scalar::all(255), thickness, cv::LINE_AA);
  }
}

}  // namespace

std::array<double, 2> scale_for(std::vector<float> temperatures_c) {
  std::erase_if(temperatures_c, [](float value) { return std::isnan(value); });
  if (temperatures_c.empty()) return {0, 1};
  const auto ranked = [&](std::size_t rank) {
    std::ranges::nth_element(temperatures_c, temperatures_c.begin() + static_cast<std::ptrdiff_t>(rank));
    return 2.0 * temperatures_c[rank];
  };
  // A small hot spot is what an operator looks for, so little is cut off at the top.
  const double low_c = std::floor(ranked(temperatures_c.size() / 200)) / 2;
  return {low_c, std::max(std::ceil(ranked(temperatures_c.size() - 1 - temperatures_c.size() / 20000)) / 2, low_c + 1)};
}

Image thermal_overlay(const Image& under, const std::vector<float>& temperatures_c, const OverlayStyle& style) {
  constexpr int kNarrowestPx = 160;
  const ImageShape& shape = under.shape;
  const int zoom = (kNarrowestPx + shape.width - 1) / shape.width;
  const int strip_px = 8 * std::max(shape.width / 180, 3);
  const cv::Mat3b palette = thermal_palette();
  Image overlay({shape.width * zoom, shape.height * zoom + strip_px});
  for (int y = 0; y < shape.height * zoom; ++y) {
    for (int x = 0; x < overlay.shape.width; ++x) {
      const float value_c = temperatures_c[static_cast<std::size_t>(y / zoom) * shape.width + x / zoom];
      const double share = value_c >= style.shown_above_c ? style.opacity : 0;
      const cv::Vec3b& tint = palette(
          0,
          share > 0 ? kernels::to_byte(255 * (value_c - style.scale_c[0]) / (style.scale_c[1] - style.scale_c[0])) : 0);
      const Rgb color = color_at(under, x / zoom, y / zoom);
      for (int i = 0; i < 3; ++i) overlay.pixel(x, y)[i] = kernels::to_byte(color[i] + share * (tint[i] - color[i]));
    }
  }
  draw_temperature_scale(cv::Mat(strip_px, overlay.shape.width, CV_8UC3, overlay.pixel(0, shape.height * zoom)),
                         palette, style.scale_c);
  return overlay;
}

Image side_by_side(const Image& left, const Image& right) {
  Image both({left.shape.width + right.shape.width, std::max(left.shape.height, right.shape.height)});
  for (const Image* part : {&left, &right}) {
    for (int y = 0; y < part->shape.height; ++y)
      std::copy_n(part->pixel(0, y), part->shape.row_bytes(), both.pixel(part == &left ? 0 : left.shape.width, y));
  }
  return both;
}

}  // namespace vestige::rig
