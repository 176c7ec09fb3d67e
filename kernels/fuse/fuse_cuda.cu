#include "kernels/fuse/fuse.h"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/fuse/fusion.inl"

namespace {

constexpr unsigned kFuseThreads = 256;

__global__ void __launch_bounds__(kFuseThreads)
    read_depth(DepthModel model, CameraArrays depth, const float* __restrict__ readings_m) {
  const auto pixel = static_cast<int>(global_thread());
  if (pixel < depth.view.pixels()) depth.nearness[pixel] = nearness_of_reading(model, depth, readings_m, pixel);
}

__global__ void __launch_bounds__(kFuseThreads) cover_pixels(CameraArrays depth, CameraArrays camera) {
  const auto pixel = static_cast<int>(global_thread());
  if (pixel >= depth.view.pixels()) return;
  const Footprint print = footprint(depth, camera.view, pixel);
  if (!print.is_in_view) return;
  // Positive floats are in the order of their bits.
  for (int row = print.top; row <= print.bottom; ++row) {
    for (int at = row * camera.view.width + print.left; at <= row * camera.view.width + print.right; ++at)
      atomicMax(reinterpret_cast<int*>(camera.nearness) + at, __float_as_int(print.nearness));
  }
}

__global__ void __launch_bounds__(kFuseThreads)
    transfer_pixels(CameraArrays from, CameraArrays to, float depth_focal_px, float* u_then_v_px) {
  const auto pixel = static_cast<int>(global_thread());
  if (pixel >= from.view.pixels()) return;
  const Transferred at = transfer_pixel(from, to, depth_focal_px, pixel);
  u_then_v_px[pixel] = at.u_px;
  u_then_v_px[from.view.pixels() + pixel] = at.v_px;
}

class CudaFuser final : public Fuser {
 public:
  explicit CudaFuser(const FuseSetup& setup) : model_(setup.depth), buffers_(setup.cameras.size()) {
    for (std::size_t i = 0; i < buffers_.size(); ++i) {
      const FusedCamera& camera = setup.cameras[i];
      cameras_.push_back({camera.view, buffers_[i].ray_x.upload(camera.ray_x, stream_),
                          buffers_[i].ray_y.upload(camera.ray_y, stream_),
                          buffers_[i].nearness.zero(camera.view.pixels(), stream_)});
    }
  }

  /// Returns while the GPU works, so the other images are decoded meanwhile.
  void set_depth(const std::vector<float>& readings_m) override {
    stream_.wait();
    std::copy(readings_m.begin(), readings_m.end(), readings_m_.resize(readings_m.size()));
    const LaunchShape shape = cover(readings_m.size(), kFuseThreads);
    launch(read_depth, shape, stream_, model_, cameras_[0], readings_m_.send(stream_));
    for (std::size_t i = 1; i < cameras_.size(); ++i) {
      buffers_[i].nearness.zero(cameras_[i].view.pixels(), stream_);
      launch(cover_pixels, shape, stream_, cameras_[0], cameras_[i]);
    }
  }

  [[nodiscard]] std::vector<float> nearness(int camera) override {
    std::vector<float> result(cameras_[camera].view.pixels());
    buffers_[camera].nearness.download(result.data(), result.size(), stream_);
    return result;
  }

  [[nodiscard]] PixelTransfer transfer(int from_camera, int to_camera) override {
    const std::size_t count = cameras_[from_camera].view.pixels();
    const float* both = u_then_v_px_.resize(2 * count);
    launch(transfer_pixels, cover(count, kFuseThreads), stream_, cameras_[from_camera], cameras_[to_camera],
           cameras_[0].view.focal_x_px, u_then_v_px_.device());
    u_then_v_px_.fetch(stream_);
    stream_.wait();
    return {{both, both + count}, {both + count, both + 2 * count}};
  }

 private:
  struct Buffers {
    DeviceBuffer<float> ray_x, ray_y, nearness;
  };

  Stream stream_;
  DepthModel model_;
  std::vector<Buffers> buffers_;
  std::vector<CameraArrays> cameras_;
  TransferBuffer<float, Use::cached> readings_m_;
  TransferBuffer<float> u_then_v_px_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::Fuser> vestige::kernels::make_cuda_fuser(const FuseSetup& setup) {
  return std::make_unique<one_lane::CudaFuser>(setup);
}
