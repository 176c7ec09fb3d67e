#include "host/scan/drawing.h"

#include <fmt/core.h>

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace vestige::scan {

Bounds trimmed_bounds_of(const std::vector<Vector3>& points_m) {
  Bounds bounds_m;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> values_m(points_m.size());
    std::ranges::transform(points_m, values_m.begin(), [axis](const Vector3& point_m) { return point_m[axis]; });
    const auto ranked_m = [&](std::size_t rank) {
      std::ranges::nth_element(values_m, values_m.begin() + static_cast<std::ptrdiff_t>(rank));
      return values_m.at(rank);
    };
    bounds_m.min()[axis] = ranked_m(values_m.size() / 400);
    bounds_m.max()[axis] = ranked_m(values_m.size() - 1 - values_m.size() / 400);
  }
  return bounds_m;
}

void write_label(cv::Mat& canvas, const std::string& text, cv::Point at, const cv::Scalar& color, double size) {
  cv::putText(canvas, text, at, cv::FONT_HERSHEY_SIMPLEX, size, {255, 255, 255}, 5, cv::LINE_AA);
  cv::putText(canvas, text, at, cv::FONT_HERSHEY_SIMPLEX, size, color, size < 0.6 ? 1 : 2, cv::LINE_AA);
}

void draw_grid(cv::Mat& canvas, const ImageAxis& columns, const ImageAxis& rows) {
  const cv::Scalar ink(20, 80, 160);
  const bool has_long_labels = std::max(std::abs(columns.first_m), std::abs(rows.first_m)) > 1e4;
  const double least_m = (has_long_labels ? 130 : 64) * std::abs(columns.step_m);
  double gap_m = std::pow(10, std::floor(std::log10(least_m)));
  gap_m *= least_m > 5 * gap_m ? 10 : (least_m > 2 * gap_m ? 5 : 2);
  std::vector<std::pair<std::string, cv::Point>> labels;
  for (const ImageAxis* axis : {&columns, &rows}) {
    const int count = axis == &columns ? canvas.cols : canvas.rows;
    const double last_m = axis->first_m + count * axis->step_m;
    for (auto line = std::llround(std::ceil(std::min(axis->first_m, last_m) / gap_m));; ++line) {
      const double at_m = static_cast<double>(line) * gap_m;
      if (at_m > std::max(axis->first_m, last_m)) break;
      const int pixel = std::clamp(static_cast<int>((at_m - axis->first_m) / axis->step_m), 0, count - 1);
      cv::Mat strip = axis == &columns ? canvas.col(pixel) : canvas.row(pixel);
      cv::min(strip, cv::Scalar(170, 205, 240), strip);
      // The corners are for the other axis and for the scale bar.
      if (pixel >= 40 && (axis == &columns || pixel < count - 45))
        labels.emplace_back(fmt::format("{} {:.10g}", axis->name, at_m),
                            axis == &columns ? cv::Point(pixel + 3, 16) : cv::Point(3, pixel - 4));
    }
  }
  for (const auto& [text, at] : labels) write_label(canvas, text, at, ink, 0.45);
}

}  // namespace vestige::scan
