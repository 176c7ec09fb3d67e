// From a stereo camera's two images to ORB features with disparities. The images stay with the back end throughout.
#pragma once

#include <array>
#include <memory>

#include "kernels/hamming/hamming.h"

namespace vestige::kernels {

constexpr int kPyramidLevels = 8;
constexpr double kPyramidStep = 1.2;

/// Where each rectified pixel comes from, row by row. Both lists are empty for an image that is rectified already.
struct PixelSources {
  int width = 0, height = 0;             ///< Of the camera's image.
  std::vector<std::int32_t> first;       ///< Of the four pixels round the place.
  std::vector<std::uint16_t> fractions;  ///< 256ths of the way to the others: across in the low byte, and down.
};

struct StereoSetup {
  int width = 0, height = 0;  ///< Of the rectified images: 96 to 8192.
  std::array<PixelSources, 2> sides;
  int features = 0;
};

struct StereoFeature {
  float x_px, y_px;
  float disparity_px;  ///< NaN unless exactly one place within a quarter of the row fits.
  std::int16_t level, grey;
};

struct FeatureList {
  std::vector<StereoFeature> features;
  std::vector<BinaryDescriptor> descriptors;
};

class StereoFrontEnd : public Resource {
 public:
  /// `setup` must outlive this.
  virtual void set_up(const StereoSetup& setup) = 0;

  /// About as many features of the left image as were asked for, spread over it. Brightness and contrast may differ
  /// between the two.
  virtual FeatureList describe(const std::uint8_t* left, const std::uint8_t* right) = 0;
};

constexpr int kDescriptorBits = 32 * kDescriptorWords;
constexpr int kPatternRadiusPx = 13;

/// A descriptor's bit says whether the first of two places is darker. These are all the first x, then the first y, and
/// the second x and y. The x axis points to the centroid of the patch's brightness.
const std::vector<float>& descriptor_pattern();

std::unique_ptr<StereoFrontEnd> make_cpu_stereo_front_end();
std::unique_ptr<StereoFrontEnd> make_cuda_stereo_front_end();

}  // namespace vestige::kernels
