#include "host/io/rig/kitti_recorder.h"

#include <fmt/core.h>

#include "host/io/image/grey_image.h"
#include "kernels/runtime/parallel.h"

namespace vestige::io {

KittiRecorder::KittiRecorder(Path folder, const StereoRig& rig) : folder_(std::move(folder)) {
  std::string rows;
  for (int side = 0; side < 2; ++side) {
    std::filesystem::create_directories(folder_ / fmt::format("image_{}", side));
    const Lens& lens = side == 0 ? rig.left : rig.right;
    rows += fmt::format("P{}: {} 0 {} {} 0 {} {} 0 0 0 1 0\n", side, lens.focal_px.x(), lens.center_px.x(),
                        side == 0 ? 0 : lens.focal_px.x() * rig.right_from_left.translation().x(), lens.focal_px.y(),
                        lens.center_px.y());
  }
  write_file(folder_ / "calib.txt", rows);
}

void KittiRecorder::add(double time_s, const GreyImage& left, const GreyImage& right) {
  kernels::parallel_each(2, [&](std::size_t side) {
    write_file(folder_ / fmt::format("image_{}/{:06}.png", side, frames_), encode_png(side == 0 ? left : right));
  });
  ++frames_;
  times_ += fmt::format("{:.6f}\n", time_s);
}

void KittiRecorder::finish() const { write_file(folder_ / "times.txt", times_); }

}  // namespace vestige::io
