#pragma once

#include <opencv2/core/mat.hpp>

#include "host/slam/frame.h"

namespace vestige::slam {

/// About `count` ORB features of a rectified pair's left image, spread over it, with their disparities.
Frame find_features(const cv::Mat& left, const cv::Mat& right, int count);

}  // namespace vestige::slam
