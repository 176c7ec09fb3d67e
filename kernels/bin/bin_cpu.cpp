#include <bit>

#include "kernels/bin/bin.h"
#include "kernels/runtime/profile.h"
#include "kernels/runtime/voxel_table.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/bin/bin_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
namespace {
#include "kernels/bin/beam_end.inl"

/// So few that their sums fit 16 bits.
constexpr int kBeamsAtOnce = 256;

struct BeamEnds {
  std::int32_t x[kBeamsAtOnce + 1], y[kBeamsAtOnce + 1], z[kBeamsAtOnce + 1], ticks[kBeamsAtOnce],
      kind[kBeamsAtOnce + 1];

  VESTIGE_HD void set(int i, const BeamEnd& end) {
    x[i] = end.x;
    y[i] = end.y;
    z[i] = end.z;
    ticks[i] = end.ticks;
    kind[i] = end.kind;
  }
};

/// Of beams that lie in one row of pixels, if they are pixels.
HWY_NOINLINE void find_ends(const Beams& given, const BinRules& given_rules, std::size_t first, int count,
                            BeamEnds& ends) {
  const Beams beams = given;  // Copies, which the stores cannot alias.
  const BinRules rules = given_rules;
  if (first >= beams.count) {
    std::fill_n(ends.kind, count, kOpen);
  } else if (beams.ends_m != nullptr) {
    for (int i = 0; i < count; ++i) ends.set(i, end_of_return(rules, beams.ends_m[first + i]));
  } else {
    const Double3 row_ray = beams.row_rays[first / beams.width];
    const auto column = static_cast<int>(first % beams.width);
    for (int i = 0; i < count; ++i)
      ends.set(i, end_of_pixel(beams, rules, row_ray, column + i, beams.depths[first + i]));
  }
  for (int i = 0; i < count && std::max(rules.open_clears_m, rules.far_clears_m) > 0; ++i) {
    if (ends.kind[i] >= kTooFar) ends.set(i, end_without_return(beams, rules, first + i, ends.kind[i]));
  }
}

/// Three bytes and a count, as four sums of 16 bits.
VESTIGE_HD std::uint64_t spread(std::uint64_t a, std::uint64_t b, std::uint64_t c) {
  return a | b << 16 | c << 32 | std::uint64_t{1} << 48;
}

VESTIGE_HD void add_spread(std::uint64_t sums, unsigned long long* three, unsigned long long& count) {
  for (int i = 0; i < 3; ++i) three[i] += sums >> 16 * i & 0xffff;
  count += sums >> 48;
}

class CpuVoxelBinner final : public VoxelBinner {
 public:
  void bin(const Beams& beams, const BinRules& rules, BeamBins& result) override {
    const Profiled profiled(Work::kernels);
    result.bins.clear();
    result.unplaceable = 0;
    bins_.clear();
    const std::size_t all = beams.count + beams.open_count;
    for (std::size_t first = 0; first < all;) {
      const bool is_pixel = first < beams.count && beams.ends_m == nullptr;
      const std::size_t left =
          is_pixel ? beams.width - first % beams.width : (first < beams.count ? beams.count : all) - first;
      const auto count = static_cast<int>(std::min<std::size_t>(kBeamsAtOnce, left));
      BeamEnds ends;
      find_ends(beams, rules, first, count, ends);
      add_runs(beams, first, count, ends, result);
      first += count;
    }
  }

  Resident<Double3> downsample(const DoublePoints& given, double voxel_m, const CentroidRoom& room) override {
    const Profiled profiled(Work::kernels);
    const Double3* points_m = given.on_host_m;
    const std::size_t count = given.count;
    centroids_.clear(std::min<std::size_t>(count / 2, 1 << 17));
    for (std::size_t first = 0; first < count; first += kBeamsAtOnce) {
      const std::size_t some = std::min<std::size_t>(kBeamsAtOnce, count - first);
      std::uint64_t keys[3 * kBeamsAtOnce];
      const auto* coordinates_m = reinterpret_cast<const double*>(points_m + first);
      for (std::size_t i = 0; i < 3 * some; ++i) keys[i] = key_of(whole_voxels(coordinates_m[i], voxel_m));
      for (std::size_t i = 0; i < some; ++i) centroids_.prefetch(keys[3 * i], keys[3 * i + 1], keys[3 * i + 2]);
      for (std::size_t i = 0; i < some; ++i) {
        Centroid& centroid = centroids_[centroids_.index_of(keys[3 * i], keys[3 * i + 1], keys[3 * i + 2])];
        centroid.first = centroid.points == 0 ? first + i : centroid.first;
        centroid.sum_m = along(centroid.sum_m, points_m[first + i], 1);
        ++centroid.points;
      }
    }
    auto [centroids_m, firsts] = room(centroids_.all().size());
    for (const auto& [voxel, sum_m, points, first] : centroids_.all()) {
      *centroids_m++ = {sum_m.x / points, sum_m.y / points, sum_m.z / points};
      *firsts++ = first;
    }
    return nullptr;
  }

 private:
  struct BinKey {
    std::array<std::int64_t, 3> voxel;  // z is doubled, plus 1 for beams that only clear.
  };

  struct Centroid {
    std::array<std::uint64_t, 3> voxel;
    Double3 sum_m;
    double points;
    std::size_t first;
  };

  /// A whole double has its low bits clear, and the hash needs them.
  static VESTIGE_HD std::uint64_t key_of(double voxels) { return std::rotl(std::bit_cast<std::uint64_t>(voxels), 32); }

  /// Neighbouring beams mostly share a voxel. Running sums and a list of the runs' ends find that without a branch.
  void add_runs(const Beams& beams, std::size_t first, int count, BeamEnds& ends, BeamBins& result) {
    ends.x[count] = ends.y[count] = ends.z[count] = 0;
    ends.kind[count] = -1;
    std::int32_t differs[kBeamsAtOnce];
    for (int i = 0; i < count; ++i)
      differs[i] = (ends.x[i] ^ ends.x[i + 1]) | (ends.y[i] ^ ends.y[i + 1]) | (ends.z[i] ^ ends.z[i + 1]) |
                   (ends.kind[i] ^ ends.kind[i + 1]);
    const std::uint8_t* rgb = first < beams.count ? beams.rgb : nullptr;
    struct Run {
      std::uint64_t ticks, rgb;
      int last;
    } runs[kBeamsAtOnce + 2];
    Run* end = runs;
    Run sums = *end++ = {0, 0, -1};
    for (int i = 0; i < count; ++i) {
      const auto ticks = static_cast<std::uint32_t>(ends.ticks[i]);
      sums.ticks += spread(ticks & 255, ticks >> 8 & 255, ticks >> 16);
      if (const std::size_t beam = first + i; rgb != nullptr && (beams.has_rgb == nullptr || beams.has_rgb[beam] != 0))
        sums.rgb += spread(rgb[3 * beam], rgb[3 * beam + 1], rgb[3 * beam + 2]);
      *end = {sums.ticks, sums.rgb, i};
      end += differs[i] != 0 ? 1 : 0;
    }
    for (const Run* run = runs + 1; run != end; ++run) {
      const int i = run->last;
      const std::int32_t kind = ends.kind[i];
      result.unplaceable += kind == kUnplaceable ? i - run[-1].last : 0;
      if (kind > kClears) continue;
      const std::size_t number = bins_.index_of(ends.x[i], ends.y[i], 2 * std::int64_t{ends.z[i]} + kind);
      if (number == result.bins.size()) result.bins.push_back({{ends.x[i], ends.y[i], ends.z[i]}, kind});
      BeamBin& bin = result.bins[number];
      add_spread(run->ticks - run[-1].ticks, bin.ticks, bin.beams);
      if (kind == kClears) continue;
      add_spread(run->rgb - run[-1].rgb, bin.rgb, bin.colors);
      for (int k = run[-1].last + 1; beams.temperatures_c != nullptr && k <= i; ++k) {
        const std::int32_t centikelvin = centikelvin_of(beams.temperatures_c[first + k]);
        bin.temperatures += centikelvin < 0 ? 0 : 1;
        bin.centikelvin += std::max(centikelvin, 0);
      }
    }
  }

  VoxelTable<BinKey, 8> bins_{100};  // So sparse a table seldom needs a second look.
  VoxelTable<Centroid, 4> centroids_{100};
};

std::unique_ptr<VoxelBinner> make() { return std::make_unique<CpuVoxelBinner>(); }

}  // namespace
}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(make);

std::unique_ptr<VoxelBinner> make_cpu_voxel_binner() { return HWY_DYNAMIC_DISPATCH(make)(); }

}  // namespace vestige::kernels
#endif
