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
  }

  void cast(const Rays& rays, RayHits& hits) override {
    const std::size_t count = rays.size();
    float* lengths = pack(rays.direction, pack(rays.origin_m, rays_.resize(kFloatsPerRay * count)));
    std::copy(rays.length_m.begin(), rays.length_m.end(), lengths);
    distance_m_.resize(count);
    kind_.resize(count);
    launch(cast_rays, cover(count, kThreads), stream_, grid_, rays_.send(stream_), count, distance_m_.device(),
           kind_.device());
    distance_m_.fetch(stream_);
    kind_.fetch(stream_);
    stream_.wait();
    hits.distance_m.assign(distance_m_.host(), distance_m_.host() + count);
    hits.kind.assign(kind_.host(), kind_.host() + count);
  }

  [[nodiscard]] RayGridView grid() const override { return grid_; }

 private:
  Stream stream_;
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
