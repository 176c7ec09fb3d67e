// The sums of Gauss-Newton on the homographies of photos under different lights. The photos' detail, and the model of
// it, stay with the back end.
//
// At each point the photos' detail is a short series in their lights: paint, slope, and a few corrections. Each value
// is weighted by how well the series fits nearby in that photo, so cast shadows and highlights, which do move with
// the light, hardly count.
#pragma once

#include <array>
#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

constexpr int kAlignTileSide = 64;
constexpr int kSeriesTerms = 8;

/// Of a homography, about the middle of the frame: its entries by rows, but for the last.
constexpr int kWarpChanges = 8;

/// Of a symmetric matrix of 8 x 8, the lower triangle by rows.
constexpr int kPairs = 36;
VESTIGE_HD constexpr int pair_of(int i, int j) { return i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i; }

/// Grey from 0 to 1, row by row, in the host's memory.
struct GreyWindow {
  const float* values;
  int width, height;
};

/// Where the points of a grid lie in an image.
struct ImageWarp {
  std::int32_t image;
  float index_from_point[9];  ///< By rows.
};

/// Points at most kAlignTileSide a side. Point (x, y) lies at first + step * (x, y) about the middle of the frame.
struct AlignTile {
  std::int32_t columns, rows;
  float first_x, first_y, step;
};

/// Of one photo in one tile.
struct AlignSums {
  float gradient[kWarpChanges];
  float curvature[kPairs];  ///< With the model held.
};

/// Lists for each tile and photo have the photos of one tile side by side.
class PhotoAligner : public Resource {
 public:
  /// Keeps each window's fine detail as an image: how far its linear brightness stands from that nearby, as a share of
  /// it. Smooth shading, exposure and the lamp's fall-off drop out, so photos under different lights look alike.
  virtual void set_images(const std::vector<GreyWindow>& windows, bool is_linear) = 0;

  /// One grid of values for each warp, 0 outside its image. The local contrast is divided out, so that a shadow's edge
  /// counts no more than the grain beside it.
  virtual std::vector<float> even_views(int columns, int rows, const std::vector<ImageWarp>& warps) = 0;

  /// `series` has kSeriesTerms values for each photo. It forgets the last model.
  virtual void set_tiles(const std::vector<AlignTile>& tiles, const std::vector<float>& series) = 0;

  /// Fits the model to the photos where they now lie. The rest describes that fit.
  virtual std::vector<AlignSums> update(const std::vector<ImageWarp>& warps) = 0;

  /// The Gauss-Newton Hessian, with the model free to follow, times `steps`: kWarpChanges for each photo. The result
  /// has as many for each tile and photo.
  virtual std::vector<float> curvature_along(const std::vector<float>& steps) = 0;

  /// For each tile and photo, two sums whose ratio is its correlation with what the other photos predict.
  virtual std::vector<float> agreement(const std::vector<ImageWarp>& warps) = 0;

  /// How much there is to hold on to at each point: kAlignTileSide^2 values for each tile.
  virtual std::vector<float> holds() = 0;
};

std::unique_ptr<PhotoAligner> make_cpu_photo_aligner();
std::unique_ptr<PhotoAligner> make_cuda_photo_aligner();

}  // namespace vestige::kernels
