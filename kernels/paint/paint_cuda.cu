#include "kernels/paint/paint.h"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/paint/visibility.inl"

namespace {

constexpr unsigned kPaintThreads = 256;

struct SurfaceView {
  PointsView position_m, normal;
  const float* radius_m;
  const std::uint8_t* is_two_sided;
  std::size_t count;
};

__global__ void __launch_bounds__(kPaintThreads) mark_balls(PhotoView view, SurfaceView surface, float* nearness_grid) {
  const std::size_t i = global_thread();
  if (i >= surface.count) return;
  const Observation at = observe(view, load(surface.position_m, i), surface.radius_m[i]);
  if (!at.is_near_view) return;
  // Positive floats are in the order of their bits.
  mark_ball(view, at.cell_x, at.cell_y, at.reach_x, at.reach_y,
            [&](int cell) { atomicMax(reinterpret_cast<int*>(nearness_grid) + cell, __float_as_int(at.nearness)); });
}

__global__ void __launch_bounds__(kPaintThreads)
    paint_points(PhotoView view, SurfaceView surface, const float* __restrict__ nearness_grid,
                 const std::int32_t* __restrict__ pixels, int photo, float* merit, std::int32_t* photos,
                 std::int32_t* colors) {
  const std::size_t i = global_thread();
  if (i >= surface.count) return;
  const Observation at = observe(view, load(surface.position_m, i), surface.radius_m[i]);
  if (!at.is_near_view) return;
  const Look look = look_at(view, at, load(surface.normal, i), surface.is_two_sided[i] != 0, nearness_grid);
  if (look.merit <= merit[i]) return;
  merit[i] = look.merit;
  photos[i] = photo;
  colors[i] = sample_color(view, pixels, look);
}

class CudaPainter final : public Painter {
 public:
  explicit CudaPainter(const PaintedSurface& surface) {
    const auto upload = [&](const Points& points, DeviceBuffer<float>* to) {
      return PointsView{to[0].upload(points.x, stream_), to[1].upload(points.y, stream_),
                        to[2].upload(points.z, stream_)};
    };
    const std::size_t count = surface.radius_m.size();
    surface_ = {upload(surface.position_m, position_m_), upload(surface.normal, normal_),
                radius_m_.upload(surface.radius_m, stream_), is_two_sided_.upload(surface.is_two_sided, stream_),
                count};
    merit_.zero(count, stream_);
    colors_.zero(count, stream_);
    photos_.upload(std::vector<std::int32_t>(count, -1), stream_);
  }

  /// Returns while the GPU paints, so the next photo is decoded meanwhile.
  void paint(const PhotoView& view, const std::vector<std::int32_t>& pixels) override {
    stream_.wait();
    std::copy(pixels.begin(), pixels.end(), pixels_.resize(pixels.size()));
    const LaunchShape shape = cover(surface_.count, kPaintThreads);
    launch(mark_balls, shape, stream_, view, surface_, nearness_grid_.zero(view.grid_cells(), stream_));
    launch(paint_points, shape, stream_, view, surface_, nearness_grid_.get(), pixels_.send(stream_), painted_++,
           merit_.get(), photos_.get(), colors_.get());
  }

  [[nodiscard]] Painting painting() override {
    Painting result{std::vector<std::int32_t>(surface_.count), std::vector<std::int32_t>(surface_.count)};
    stream_.wait();
    photos_.download(result.photo.data(), surface_.count, stream_);
    colors_.download(result.color.data(), surface_.count, stream_);
    return result;
  }

 private:
  Stream stream_;
  DeviceBuffer<float> position_m_[3], normal_[3], radius_m_, merit_, nearness_grid_;
  DeviceBuffer<std::uint8_t> is_two_sided_;
  DeviceBuffer<std::int32_t> photos_, colors_;
  TransferBuffer<std::int32_t, Use::cached> pixels_;
  SurfaceView surface_{};
  int painted_ = 0;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

// NOLINTNEXTLINE(performance-unnecessary-value-param): the host's copy is freed once the GPU has it.
std::unique_ptr<vestige::kernels::Painter> vestige::kernels::make_cuda_painter(PaintedSurface surface) {
  return std::make_unique<one_lane::CudaPainter>(surface);
}
