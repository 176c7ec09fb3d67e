#include "kernels/gp/gp_cuda.cuh"
#include "kernels/runtime/cuda_reduce.cuh"
#include "kernels/shot/shot.h"

namespace vestige::kernels::one_lane {
namespace {

#include "kernels/raycast/traverse.inl"
#include "kernels/shot/facing_points.inl"

#include "kernels/shot/framing.inl"

constexpr unsigned kThreads = ShotRules::kMostRays;

struct Warp {
  static constexpr int kStride = kWarpSize;
  int first;

  // The shared maths is compiled for the host too, where nothing calls it with a warp.
  template <class Combine>
  static VESTIGE_HD float reduce(float value, [[maybe_unused]] Combine combine) {
#if defined(__CUDA_ARCH__) || !defined(__CUDACC__)
    value = reduce_warp(value, combine);
#endif
    return value;
  }
  static VESTIGE_HD float sum(float value) { return reduce(value, Sum()); }
  static VESTIGE_HD float least(float value) { return reduce(value, Least()); }
  static VESTIGE_HD float most(float value) { return -reduce(-value, Least()); }
};

/// What passes from one kernel to the next.
struct Workspace {
  float* values;
  std::int32_t* points;
  std::int32_t* counts;
  float* priors;
  float* samples;               ///< x, y, z and value, each with kThreads slots for every view.
  std::int32_t* sample_bounds;  ///< Each view's start, and then each view's end.
  std::size_t views;
};

/// A warp a view, which packs the points that count in their order.
__global__ void __launch_bounds__(kThreads)
    find_facing_points(TargetView target, ShotRules rules, PointsView eyes_m, Workspace work) {
  const std::size_t view = global_thread() / kWarpSize;
  if (view >= work.views) return;
  const unsigned lane = threadIdx.x % kWarpSize;
  const FacingPoints facing_points(work.values, work.points, target.count, view);
  const Real3 eye_m = load(eyes_m, view);
  int count = 0;
  bool is_too_near = false;
  for (int first = 0; first < target.count; first += kWarpSize) {
    const int point = first + static_cast<int>(lane);
    const LineOfSight line(target, rules, eye_m, min(point, target.count - 1));
    const bool counts = line.counts && point < target.count;
    const unsigned lanes = __ballot_sync(kWholeWarp, counts);
    if (counts) line.keep(target, point, facing_points, count + __popc(lanes & ((1U << lane) - 1)));
    count += __popc(lanes);
    is_too_near = is_too_near || line.is_too_near;
  }
  const bool is_refused = __ballot_sync(kWholeWarp, is_too_near) != 0;
  if (lane == 0) work.counts[view] = is_refused ? 0 : count;
}

/// A block a view, and a thread a ray.
__global__ void __launch_bounds__(kThreads)
    cast_to_facing_points(RayGridView grid, TargetView target, int most_rays, PointsView eyes_m, Workspace work) {
  __shared__ int per_warp[kThreads / kWarpSize];
  const std::size_t view = blockIdx.x;
  const int ray = static_cast<int>(threadIdx.x);
  const FacingPoints facing_points(work.values, work.points, target.count, view);
  const int rays = min(work.counts[view], most_rays);
  const bool is_open = ray < rays && first_hit(grid, load(eyes_m, view), facing_points.direction(ray),
                                               ray_length_m(target, facing_points, ray))
                                             .kind == kHitNothing;
  const int open = reduce_block(is_open ? 1 : 0, Sum(), per_warp);
  const float prior = to_real(open) / to_real(max(rays, 1));
  const std::size_t slot = view * kThreads + ray;
  if (ray == 0) {
    work.priors[view] = prior;
    work.sample_bounds[view] = static_cast<int>(slot);
    work.sample_bounds[work.views + view] = static_cast<int>(slot) + samples_of(work.counts[view], rays, open);
  }
  if (ray >= rays) return;
  const float visible = facing_points.at(FacingPoints::kVisible, ray) = is_open ? 1.0f : 0.0f;
  const Float3 point_m = target.position_m[facing_points.points[ray]];
  const std::size_t plane = work.views * kThreads;
  work.samples[slot] = point_m.x;
  work.samples[plane + slot] = point_m.y;
  work.samples[2 * plane + slot] = point_m.z;
  work.samples[3 * plane + slot] = visible - prior;
}

/// A warp a view. Each lane keeps to its own points, so shuffles are all that they exchange.
__global__ void __launch_bounds__(kThreads)
    frame_shots(ShotRules rules, int points, const float* means, Workspace work, ShotScore* scores) {
  const std::size_t view = global_thread() / kWarpSize;
  if (view >= work.views) return;
  const Warp warp{static_cast<int>(threadIdx.x % kWarpSize)};
  const ShotScore score = frame_shot(warp, rules, FacingPoints(work.values, work.points, points, view),
                                     work.counts[view], work.priors[view], means + view * points);
  if (warp.first == 0) scores[view] = score;
}

class CudaShotScorer final : public ShotScorer {
 public:
  CudaShotScorer(const ShotTarget& target, const ShotRules& rules) : rules_(rules) {
    const std::size_t count = target.wanted.size();
    std::vector<float> packed(6 * count);
    pack(target.normal, pack(target.position_m, packed.data()));
    packed.insert(packed.end(), target.wanted.begin(), target.wanted.end());
    packed.insert(packed.end(), target.thickness_m.begin(), target.thickness_m.end());
    const float* lists = lists_.upload(packed, stream_);
    target_ = {packed_view(lists, count),
               packed_view(lists + 3 * count, count),
               lists + 6 * count,
               lists + 7 * count,
               is_two_sided_.upload(target.is_two_sided, stream_),
               static_cast<int>(count)};
  }

  void score(Raycaster& scene, const Points& positions_m, const GpHyperparameters& hyperparameters,
             std::vector<ShotScore>& scores) override {
    GpKernel kernel = checked_gp_kernel({}, hyperparameters);
    kernel.max_samples = rules_.rays;
    views_ = positions_m.size();
    const std::size_t facing_points = views_ * target_.count;
    const std::size_t slots = views_ * kThreads;
    pack(positions_m, eyes_m_.resize(3 * views_));
    scores_.resize(views_);
    const PointsView eyes_m = packed_view(eyes_m_.send(stream_), views_);
    const Workspace work{values_.reserve(facing_points * FacingPoints::kFields),
                         points_.reserve(facing_points),
                         counts_.reserve(views_),
                         priors_.reserve(views_),
                         samples_.reserve(4 * slots),
                         sample_bounds_.reserve(2 * views_),
                         views_};
    const LaunchShape warps = cover(views_ * kWarpSize, kThreads);
    launch(find_facing_points, warps, stream_, target_, rules_, eyes_m, work);
    launch(cast_to_facing_points, cover(slots, kThreads), stream_, scene.grid(), target_, rules_.rays, eyes_m, work);
    gp_.queue(
        {packed_view(work.samples, slots), work.samples + 3 * slots, work.sample_bounds, work.sample_bounds + views_},
        views_, slots, kernel, target_.position_m, target_.count, means_.reserve(facing_points), stream_);
    launch(frame_shots, warps, stream_, rules_, target_.count, means_.get(), work, scores_.device());
    scores_.fetch(stream_);
    stream_.wait();
    scores.assign(scores_.host(), scores_.host() + views_);
  }

  GpSwarm last_samples() override {
    const std::size_t slots = views_ * kThreads;
    std::vector<float> samples(4 * slots);
    std::vector<std::int32_t> bounds(2 * views_);
    samples_.download(samples.data(), samples.size(), stream_);
    sample_bounds_.download(bounds.data(), bounds.size(), stream_);
    GpSwarm swarm;
    for (std::size_t view = 0; view < views_; ++view) {
      for (int i = bounds[view]; i < bounds[views_ + view]; ++i)
        swarm.add_sample(packed_view(samples.data(), slots)[i], samples[3 * slots + i]);
      swarm.end_view();
    }
    return swarm;
  }

 private:
  Stream stream_;
  ShotRules rules_;
  TargetView target_{};
  std::size_t views_ = 0;
  DeviceGp gp_;
  DeviceBuffer<float> lists_, values_, priors_, samples_, means_;
  DeviceBuffer<std::int32_t> points_, counts_, sample_bounds_;
  DeviceBuffer<std::uint8_t> is_two_sided_;
  TransferBuffer<float, Use::cached> eyes_m_;
  TransferBuffer<ShotScore> scores_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::ShotScorer> vestige::kernels::make_cuda_shot_scorer(const ShotTarget& target,
                                                                                      const ShotRules& rules) {
  check_shot_setup(target, rules);
  return std::make_unique<one_lane::CudaShotScorer>(target, rules);
}
