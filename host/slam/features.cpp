#include "host/slam/features.h"

#include <fmt/core.h>

#include <numeric>

#include "vestige/error.h"

namespace vestige::slam {
namespace {

Frame sorted_into_cells(const kernels::FeatureList& found, int width, int height) {
  Frame frame{std::vector<Feature>(found.features.size()), found.descriptors, kernels::divide_up(width, Frame::kCellPx),
              kernels::divide_up(height, Frame::kCellPx)};
  const auto cell_of = [&](const kernels::StereoFeature& feature) {
    return static_cast<int>(feature.y_px) / Frame::kCellPx * frame.columns +
           static_cast<int>(feature.x_px) / Frame::kCellPx;
  };
  frame.cell_starts.resize(frame.columns * frame.rows + 1);
  for (const kernels::StereoFeature& feature : found.features) ++frame.cell_starts[cell_of(feature)];
  std::partial_sum(frame.cell_starts.begin(), frame.cell_starts.end(), frame.cell_starts.begin());
  for (std::size_t i = 0; i < found.features.size(); ++i) {
    const auto& [x_px, y_px, disparity_px, level, grey] = found.features[i];
    const int slot = --frame.cell_starts[cell_of(found.features[i])];
    frame.features[slot] = {x_px, y_px, disparity_px, static_cast<std::uint8_t>(level),
                            static_cast<std::uint8_t>(grey)};
    frame.descriptors[slot] = found.descriptors[i];
  }
  return frame;
}

}  // namespace

void check_image(const GreyImage& image, int width, int height, const char* name) {
  if (image.width != width || image.height != height)
    throw InputError(
        fmt::format("the {} picture has the wrong size: {} x {} pixels, where the calibration is for {} x {}", name,
                    image.width, image.height, width, height));
  if (image.levels.size() != static_cast<std::size_t>(image.width) * image.height)
    throw InputError(fmt::format("the {} picture must have one byte for each pixel", name));
}

FeatureFinder::FeatureFinder(const Rectifier& rectifier, int count, const kernels::Backend& backend, int side)
    : setup_{rectifier.camera().width,
             rectifier.camera().height,
             {rectifier.sources(side), rectifier.sources(1 - side)},
             count},
      front_ends_([this, make = backend.stereo_front_end] {
        std::unique_ptr<kernels::StereoFrontEnd> front_end = make();
        front_end->set_up(setup_);
        return front_end;
      }) {}

Frame FeatureFinder::find(const GreyImage& left, const GreyImage& right) const {
  check_image(left, setup_.sides[0].width, setup_.sides[0].height, "left");
  check_image(right, setup_.sides[1].width, setup_.sides[1].height, "right");
  return sorted_into_cells(front_ends_.with_one([&](kernels::StereoFrontEnd& front_end) {
    return front_end.describe(left.levels.data(), right.levels.data());
  }),
                           setup_.width, setup_.height);
}

}  // namespace vestige::slam
