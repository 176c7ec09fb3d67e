#pragma once

#include <opencv2/core/mat.hpp>

namespace vestige::slam {

/// How far to the left the patch round `at` lies in the right image, to a small share of a pixel. NaN unless exactly
/// one position within a quarter of the row fits. Brightness and contrast may differ. `at` is 12 pixels from any
/// border.
float disparity_at(const cv::Mat& left, const cv::Mat& right, const cv::Point& at);

}  // namespace vestige::slam
