#include "kernels/raycast/raycast.h"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/raycast/traverse.inl"

namespace {

constexpr unsigned kThreads = 128;
constexpr std::size_t kFloatsPerRay = 7;

__global__ void __launch_bounds__(kThreads) cast_rays(RayGridView grid, const float* __restrict__ rays,
                                                      std::size_t count, float* distance_m, std::uint8_t* kind) {
  const std::size_t i = global_thread();
  if (i >= count) return;
  const FirstHit hit = first_hit(grid, load(packed_view(rays, count), i), load(packed_view(rays + 3 * count, count), i),
                                 rays[6 * count + i]);
  distance_m[i] = hit.distance_m;
  store(hit.kind, kind + i);
}

class CudaRaycaster final : public Raycaster {
 public:
  explicit CudaRaycaster(const RayGrid& grid) : grid_(grid.view()) {
    grid_.regions = regions_.upload(grid.regions, stream_);
    grid_.bricks = bricks_.upload(grid.bricks, stream_);
    grid_.occupied = occupied_.upload(grid.occupied, stream_);
    grid_.target = target_.upload(grid.target, stream_);
    room_ = PieceRoom();
  }

  void cast(const Rays& rays, RayHits& hits) override {
    const std::size_t piece = room_.items((kFloatsPerRay + 1) * sizeof(float) + 1);
    hits.distance_m.resize(rays.size());
    hits.kind.resize(rays.size());
    for (std::size_t first = 0; first < rays.size(); first += piece) {
      const std::size_t count = std::min(piece, rays.size() - first);
      float* directions = pack(rays.origin_m, first, count, rays_.resize(kFloatsPerRay * count));
      std::copy_n(&rays.length_m[first], count, pack(rays.direction, first, count, directions));
      distance_m_.resize(count);
      kind_.resize(count);
      launch(cast_rays, cover(count, kThreads), stream_, grid_, rays_.send(stream_), count, distance_m_.device(),
             kind_.device());
      distance_m_.fetch(stream_);
      kind_.fetch(stream_);
      stream_.wait();
      std::copy_n(distance_m_.host(), count, &hits.distance_m[first]);
      std::copy_n(kind_.host(), count, &hits.kind[first]);
    }
  }

  [[nodiscard]] RayGridView grid() const override { return grid_; }

 private:
  Stream stream_;
  PieceRoom room_;
  RayGridView grid_;
  DeviceBuffer<std::int32_t> regions_, bricks_, occupied_, target_;
  TransferBuffer<float> rays_, distance_m_;
  TransferBuffer<std::uint8_t> kind_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::Raycaster> vestige::kernels::make_cuda_raycaster(const RayGrid& grid) {
  return std::make_unique<one_lane::CudaRaycaster>(grid);
}
