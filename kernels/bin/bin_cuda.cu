// A hash table on the device finds each voxel's first point, a scan numbers those, and integer atomics add the rest up.
#include "kernels/bin/bin.h"
#include "kernels/runtime/cuda_team.cuh"
#include "kernels/runtime/cuda_thrust.cuh"
#include "kernels/runtime/lattice.h"
#include "vestige/error.h"

namespace vestige::kernels::one_lane {
namespace {
using ::sqrt;
#include "kernels/bin/beam_end.inl"

constexpr unsigned kThreads = 256;
constexpr std::uint32_t kNoPoint = UINT32_MAX;

/// Of a voxel, in a centroid's sums.
constexpr double kUnitsPerVoxel = 1 << 30;

struct Key {
  std::uint64_t x, y, z;
};

/// Points whose key has this for its x get no number.
constexpr std::uint64_t kNoVoxel = 0x7ff8000000000001;

struct Numbers {
  Key* keys;
  std::uint32_t* table;   ///< For each slot, the first point with its key.
  std::uint32_t* slots;   ///< Of each point.
  std::uint32_t* counts;  ///< Of the first points up to each.
  std::uint32_t last_slot;
  std::size_t points;

  [[nodiscard]] __device__ std::uint32_t first_of(std::size_t i) const {
    return slots[i] == kNoPoint ? kNoPoint : table[slots[i]];
  }
};

__global__ void __launch_bounds__(kThreads) claim_slots(Numbers numbers) {
  const std::size_t i = global_thread();
  if (i >= numbers.points) return;
  const Key key = numbers.keys[i];
  std::uint32_t slot =
      key.x == kNoVoxel
          ? kNoPoint
          : hash_of_voxel(key.x ^ key.x >> 32, key.y ^ key.y >> 32, key.z ^ key.z >> 32) & numbers.last_slot;
  for (; slot != kNoPoint; slot = (slot + 1) & numbers.last_slot) {
    const std::uint32_t holder = atomicCAS(numbers.table + slot, kNoPoint, static_cast<std::uint32_t>(i));
    if (holder == kNoPoint) break;
    if (const Key held = numbers.keys[holder]; held.x != key.x || held.y != key.y || held.z != key.z) continue;
    if (i < holder) atomicMin(numbers.table + slot, static_cast<std::uint32_t>(i));
    break;
  }
  numbers.slots[i] = slot;
}

__global__ void __launch_bounds__(kThreads) flag_first_points(Numbers numbers) {
  if (const std::size_t i = global_thread(); i < numbers.points) numbers.counts[i] = numbers.first_of(i) == i ? 1 : 0;
}

__global__ void __launch_bounds__(kThreads)
    end_beams(Beams beams, BinRules rules, Numbers numbers, std::int32_t* ticks, std::uint32_t* unplaceable) {
  const std::size_t i = global_thread();
  if (i >= numbers.points) return;
  BeamEnd end{0, 0, 0, 0, kOpen};
  if (const auto pixel = static_cast<int>(i); i < beams.count) {
    end = beams.ends_m != nullptr
              ? end_of_return(rules, beams.ends_m[i])
              : end_of_pixel(beams, rules, beams.row_rays[pixel / beams.width], pixel % beams.width, beams.depths[i]);
  }
  if (end.kind >= kTooFar) end = end_without_return(beams, rules, i, end.kind);
  if (end.kind == kUnplaceable) atomicAdd(unplaceable, 1U);
  numbers.keys[i] = {end.kind > kClears ? kNoVoxel : static_cast<std::uint32_t>(end.x),
                     static_cast<std::uint32_t>(end.y),
                     static_cast<std::uint32_t>(end.z) | static_cast<std::uint64_t>(end.kind) << 32};
  ticks[i] = end.ticks;
}

__global__ void __launch_bounds__(kThreads)
    sum_beams(Beams beams, Numbers numbers, const std::int32_t* ticks, BeamBin* bins) {
  const std::size_t i = global_thread();
  const std::uint32_t first = i < numbers.points ? numbers.first_of(i) : kNoPoint;
  if (first == kNoPoint) return;
  BeamBin& bin = bins[numbers.counts[first] - 1];
  const Key key = numbers.keys[i];
  const auto kind = static_cast<std::int32_t>(key.z >> 32);
  if (first == i) {
    bin.voxel = {static_cast<std::int32_t>(key.x), static_cast<std::int32_t>(key.y), static_cast<std::int32_t>(key.z)};
    bin.only_clears = kind;
  }
  const auto add = [](unsigned long long& sum, unsigned long long value) { atomicAdd(&sum, value); };
  add(bin.beams, 1);
  for (int axis = 0; axis < 3; ++axis) add(bin.ticks[axis], ticks[i] >> 8 * axis & 255);
  if (kind == kClears) return;
  if (beams.rgb != nullptr && (beams.has_rgb == nullptr || beams.has_rgb[i] != 0)) {
    add(bin.colors, 1);
    for (std::size_t channel = 0; channel < 3; ++channel) add(bin.rgb[channel], beams.rgb[3 * i + channel]);
  }
  if (const std::int32_t centikelvin = beams.temperatures_c == nullptr ? -1 : centikelvin_of(beams.temperatures_c[i]);
      centikelvin >= 0) {
    add(bin.temperatures, 1);
    add(bin.centikelvin, centikelvin);
  }
}

__global__ void __launch_bounds__(kThreads) key_points(const Double3* points_m, double voxel_m, Numbers numbers) {
  const std::size_t i = global_thread();
  if (i >= numbers.points) return;
  const auto key_of = [&](double at_m) {
    return static_cast<std::uint64_t>(__double_as_longlong(whole_voxels(at_m, voxel_m)));
  };
  numbers.keys[i] = {key_of(points_m[i].x), key_of(points_m[i].y), key_of(points_m[i].z)};
}

/// About the voxel's first point.
struct CentroidSums {
  unsigned long long offsets[3];
  std::uint32_t points, first;
};

__global__ void __launch_bounds__(kThreads)
    sum_points(const Double3* points_m, double voxel_m, Numbers numbers, CentroidSums* all_sums) {
  const std::size_t i = global_thread();
  const std::uint32_t first = i < numbers.points ? numbers.first_of(i) : kNoPoint;
  if (first == kNoPoint) return;
  CentroidSums& sums = all_sums[numbers.counts[first] - 1];
  if (first == i) sums.first = first;
  atomicAdd(&sums.points, 1U);
  const Double3 offset = along({}, along(points_m[i], points_m[first], -1), kUnitsPerVoxel / voxel_m);
  const auto add = [&](int axis, double units) {
    atomicAdd(sums.offsets + axis,
              static_cast<unsigned long long>(static_cast<long long>(static_cast<std::int32_t>(rint(units)))));
  };
  add(0, offset.x);
  add(1, offset.y);
  add(2, offset.z);
}

__global__ void __launch_bounds__(kThreads)
    finish_centroids(const Double3* points_m, double voxel_m, const CentroidSums* all_sums, std::size_t count,
                     Double3* centroids_m, std::size_t* firsts) {
  const std::size_t i = global_thread();
  if (i >= count) return;
  const CentroidSums sums = all_sums[i];
  const auto units = [&](int axis) { return static_cast<double>(static_cast<long long>(sums.offsets[axis])); };
  centroids_m[i] =
      along(points_m[sums.first], {units(0), units(1), units(2)}, voxel_m / (kUnitsPerVoxel * sums.points));
  firsts[i] = sums.first;
}

class CudaVoxelBinner final : public VoxelBinner {
 public:
  void bin(const Beams& given, const BinRules& rules, BeamBins& result) override {
    Beams beams = given;
    const auto send = [&](auto& room, auto*& values, std::size_t count) {
      if (values != nullptr) values = queue_.upload(room, values, count);
    };
    send(points_m_, beams.ends_m, beams.count);
    send(depths_, beams.depths, beams.count);
    send(row_rays_, beams.row_rays, beams.count / beams.width);
    send(rgb_, beams.rgb, 3 * beams.count);
    send(has_rgb_, beams.has_rgb, beams.count);
    send(temperatures_c_, beams.temperatures_c, beams.count);
    send(directions_, beams.open_directions, beams.open_count);
    const Numbers numbers = numbers_for(beams.count + beams.open_count);
    run(end_beams, numbers.points, beams, rules, numbers, ticks_.reserve(numbers.points),
        queue_.fill_bytes(unplaceable_.reserve(1), 1));
    const std::size_t count = number(numbers);
    run(sum_beams, numbers.points, beams, numbers, ticks_.get(), queue_.fill_bytes(bins_.reserve(count), count));
    queue_.view(result.bins, bins_.get(), count);
    std::uint32_t unplaceable = 0;
    queue_.fetch(&unplaceable, unplaceable_.get(), 1);
    queue_.wait();
    result.unplaceable = unplaceable;
  }

  Resident<Double3> downsample(const DoublePoints& given, double voxel_m, const CentroidRoom& room) override {
    const std::size_t points = given.count;
    const Double3* points_m =
        given.resident_m ? given.resident_m.get() : queue_.upload(points_m_, given.on_host_m, points);
    const Numbers numbers = numbers_for(points);
    run(key_points, points, points_m, voxel_m, numbers);
    const std::size_t count = number(numbers);
    run(sum_points, points, points_m, voxel_m, numbers, queue_.fill_bytes(sums_.reserve(count), count));
    run(finish_centroids, count, points_m, voxel_m, sums_.get(), count, centroids_m_.reserve(count),
        firsts_.reserve(count));
    const CentroidLists lists = room(count);
    queue_.fetch(lists.centroids_m, centroids_m_.get(), count);
    queue_.fetch(lists.firsts, firsts_.get(), count);
    queue_.wait();
    return queue_.hand_over(centroids_m_);
  }

 private:
  template <class Kernel, class... Arguments>
  void run(Kernel kernel, std::size_t threads, Arguments... arguments) {
    launch(kernel, cover(threads, kThreads), queue_.stream(), arguments...);
  }

  Numbers numbers_for(std::size_t points) {
    if (points > INT32_MAX / 2) throw DeviceError("the GPU takes at most a billion points at once; use `device` cpu");
    std::uint32_t slots = 2;
    while (slots < points + points / 2) slots *= 2;
    return {keys_.reserve(points),
            queue_.fill_bytes(table_.reserve(slots), slots, 0xff),
            slots_.reserve(points),
            counts_.reserve(points),
            slots - 1,
            points};
  }

  /// Returns the number of voxels.
  std::size_t number(const Numbers& numbers) {
    run(claim_slots, numbers.points, numbers);
    run(flag_first_points, numbers.points, numbers);
    return inclusive_scan(numbers.counts, numbers.points, scratch_, queue_.stream());
  }

  template <class T>
  using Array = warp::Array<T>;

  warp::Queue queue_;
  ThrustScratch scratch_;
  Array<Double3> points_m_, row_rays_, directions_, centroids_m_;
  Array<std::uint16_t> depths_;
  Array<std::uint8_t> rgb_, has_rgb_;
  Array<float> temperatures_c_;
  Array<Key> keys_;
  Array<std::uint32_t> table_, slots_, counts_, unplaceable_;
  Array<std::int32_t> ticks_;
  Array<BeamBin> bins_;
  Array<CentroidSums> sums_;
  Array<std::size_t> firsts_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::VoxelBinner> vestige::kernels::make_cuda_voxel_binner() {
  return std::make_unique<one_lane::CudaVoxelBinner>();
}
