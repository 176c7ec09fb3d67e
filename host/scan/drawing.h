// What floor plans and elevations are drawn with.
#pragma once

#include <opencv2/core.hpp>

#include "vestige/geometry.h"

namespace vestige::scan {

/// All but the outermost of the points along each axis.
Bounds trimmed_bounds_of(const std::vector<Vector3>& points_m);

void write_label(cv::Mat& canvas, const std::string& text, cv::Point at, const cv::Scalar& color, double size = 0.7);

/// How an image's columns or rows stand for one of the site's axes.
struct ImageAxis {
  char name;
  double first_m;  ///< At the image's left or top edge.
  double step_m;   ///< From one pixel to the next; negative if the axis runs the other way.
};

/// Light lines at round coordinates, which leave what is darker as it is, and their labels.
void draw_grid(cv::Mat& canvas, const ImageAxis& columns, const ImageAxis& rows);

}  // namespace vestige::scan
