#include <bit>
#include <cmath>

#include "kernels/fuse/fuse.h"
#include "kernels/runtime/atomic_max.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/fuse/fuse_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/fuse/fusion.inl"

CameraArrays arrays_of(const FusedCamera& camera, float* nearness) {
  return {camera.view, camera.ray_x.data(), camera.ray_y.data(), nearness};
}

VESTIGE_HD Int pixels_from(std::size_t first, std::size_t end) {
  return min(lane_index() + static_cast<std::int32_t>(first), Int(static_cast<std::int32_t>(end - 1)));
}

void read_range(const FuseSetup& setup, const float* readings_m, std::size_t begin, std::size_t end, float* nearness) {
  const CameraArrays depth = arrays_of(setup.cameras[0], nearness);
  for (std::size_t first = begin; first < end; first += kLanes)
    store_some(nearness_of_reading(setup.depth, depth, readings_m, pixels_from(first, end)), nearness + first,
               end - first);
}

void cover_range(const FusedCamera& depth_camera, float* depth_nearness, const FusedView& view, std::size_t begin,
                 std::size_t end, float* nearness) {
  const CameraArrays depth = arrays_of(depth_camera, depth_nearness);
  for (std::size_t first = begin; first < end; first += kLanes) {
    const Footprint print = footprint(depth, view, pixels_from(first, end));
    const Int edges[4] = {print.left, print.right, print.top, print.bottom};
    std::int32_t lanes[4][kLanes];
    float values[kLanes];
    for (int i = 0; i < 4; ++i) store(edges[i], lanes[i]);
    store(print.nearness, values);
    for (std::uint32_t left = lane_bits(print.is_in_view); left != 0; left &= left - 1) {
      const int lane = std::countr_zero(left);
      for (int row = lanes[2][lane]; row <= lanes[3][lane]; ++row) {
        for (int column = lanes[0][lane]; column <= lanes[1][lane]; ++column)
          raise_to(nearness[row * view.width + column], values[lane]);
      }
    }
  }
}

void transfer_range(const FuseSetup& setup, std::vector<std::vector<float>>& nearness, int from_camera, int to_camera,
                    std::size_t begin, std::size_t end, PixelTransfer& result) {
  const CameraArrays from = arrays_of(setup.cameras[from_camera], nearness[from_camera].data());
  const CameraArrays to = arrays_of(setup.cameras[to_camera], nearness[to_camera].data());
  for (std::size_t first = begin; first < end; first += kLanes) {
    const Transferred at = transfer_pixel(from, to, setup.cameras[0].view.focal_x_px, pixels_from(first, end));
    store_some(at.u_px, &result.u_px[first], end - first);
    store_some(at.v_px, &result.v_px[first], end - first);
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(read_range);
HWY_EXPORT(cover_range);
HWY_EXPORT(transfer_range);

constexpr std::size_t kPixelsPerTask = 4096;

class CpuFuser final : public Fuser {
 public:
  explicit CpuFuser(FuseSetup setup) : setup_(std::move(setup)) {
    for (const FusedCamera& camera : setup_.cameras) nearness_.emplace_back(camera.view.pixels());
  }

  void set_depth(const std::vector<float>& readings_m) override {
    const Profiled profiled(Work::kernels);
    std::vector<float>& depth = nearness_[0];
    parallel_chunks(depth.size(), kPixelsPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(read_range)(setup_, readings_m.data(), begin, end, depth.data());
    });
    for (std::size_t i = 1; i < nearness_.size(); ++i) {
      nearness_[i].assign(nearness_[i].size(), 0);
      parallel_chunks(depth.size(), kPixelsPerTask, [&](std::size_t begin, std::size_t end) {
        HWY_DYNAMIC_DISPATCH(cover_range)
        (setup_.cameras[0], depth.data(), setup_.cameras[i].view, begin, end, nearness_[i].data());
      });
    }
  }

  [[nodiscard]] std::vector<float> nearness(int camera) override { return nearness_[camera]; }

  [[nodiscard]] PixelTransfer transfer(int from_camera, int to_camera) override {
    const Profiled profiled(Work::kernels);
    const std::size_t count = nearness_[from_camera].size();
    PixelTransfer result{std::vector<float>(count), std::vector<float>(count)};
    parallel_chunks(count, kPixelsPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(transfer_range)(setup_, nearness_, from_camera, to_camera, begin, end, result);
    });
    return result;
  }

 private:
  FuseSetup setup_;
  std::vector<std::vector<float>> nearness_;
};

}  // namespace

std::unique_ptr<Fuser> make_cpu_fuser(const FuseSetup& setup) { return std::make_unique<CpuFuser>(setup); }

}  // namespace vestige::kernels
#endif
