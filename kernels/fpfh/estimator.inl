// A team does a point of a search tree. It looks for neighbours among the twigs: the nodes just above the leaves.

constexpr int kBinsPerAngle = FpfhEstimator::kBinsPerAngle;
constexpr int kBins = FpfhEstimator::kBins;
constexpr int kPaddedBins = round_up(kBins, kLanes);

constexpr int kTwigPoints = kChildren * kLeafPoints;

struct SortedCloud : BoxTreeView {
  float radius_m2;
};

/// A bit for each twig from `first` on whose box is within the radius.
VESTIGE_TEAM std::uint32_t twigs_near(const SortedCloud& cloud, Real3 point_m, int first, int twigs) {
  if (twigs == 1) return 1;  // The root has no box.
  const Int child = min(lane_index() + first, Int(twigs - 1)) + ((cloud.shape.first_leaf - 1) / kChildren - 1);
  static_assert(kChildren == 8);
  const Int slot = child + wrapping_mul(child >> 3, Int(kFloatsPerParent - kChildren));
  const auto gap_m = [&](std::size_t axis, Real at_m) VESTIGE_LAMBDA {
    const Real low_m = gather(cloud.boxes + axis * kChildren, slot);
    return max(max(low_m - at_m, at_m - gather(cloud.boxes + (axis + 3) * kChildren, slot)), Real(0.0f));
  };
  const Real3 away_m = {gap_m(0, point_m.x), gap_m(1, point_m.y), gap_m(2, point_m.z)};
  return lane_bits(lane_index() < twigs - first && squared_norm(away_m) < cloud.radius_m2);
}

/// Calls `use(neighbours, count)` with the numbers of a point's neighbours, a good many at a time. A vector may be
/// read from any of them.
template <class Use>
VESTIGE_TEAM void for_neighbours(const SortedCloud& cloud, int point, Use use) {
  constexpr int kEnough = 192;
  VESTIGE_SHARED(std::int32_t, found, kEnough + kTwigPoints + kLanes);
  const Real3 own_m = splat(cloud.points[point]);
  const int twigs = divide_up(cloud.shape.leaves, kChildren);
  int first = -kLanes;
  for (std::uint32_t near = 0; first < twigs;) {
    int count = 0;
    for (; count < kEnough; near &= near - 1) {
      while (near == 0 && (first += kLanes) < twigs) near = twigs_near(cloud, own_m, first, twigs);
      if (near == 0) break;
      const int begin = (first + lowest_bit(near)) * kTwigPoints;
      const int end = std::min(begin + kTwigPoints, cloud.shape.points);
      for (int next = begin; next < end; next += kLanes) {
        const Real apart_m2 = squared_norm(load_some(cloud.points, next, end - next) - own_m);
        const Mask is_neighbour = lane_index() < end - next && apart_m2 < cloud.radius_m2 && apart_m2 > 0.0f;
        count += static_cast<int>(store_chosen(lane_index() + next, is_neighbour, found + count));
      }
    }
    store(Int(point), found + count);
    sync_lanes();
    use(found, count);
    sync_lanes();
  }
}

VESTIGE_TEAM Int bin_of_cosine(Real cosine) {
  return truncate_to_int(clamp((cosine + 1.0f) * (kBinsPerAngle / 2.0f), 0.0f, kBinsPerAngle - 1.0f));
}

/// The three angles between two points, in the Darboux frame of whichever of the two normals lies nearer the line
/// between them. Dot products give their bins, without the frame and without trigonometry.
VESTIGE_TEAM void bin_angles(Real3 line_m, Real3 own, Real3 other, Int (&bins)[3]) {
  // The cosines of the borders between the bins of a whole turn, whose middle bin lies about 0.
  constexpr float kBorders[] = {0.95949297f, 0.65486073f, 0.14231484f, -0.41541501f, -0.84125353f};
  const Real3 line = line_m * (1.0f / sqrt(max(squared_norm(line_m), Real(1e-30f))));
  const Mask swaps = abs(dot(own, line)) < abs(dot(other, line));
  const Real first = select(swaps, -dot(other, line), dot(own, line));
  const Real second = select(swaps, -dot(own, line), dot(other, line));
  const Real per_sine = 1.0f / sqrt(max(1.0f - first * first, Real(1e-12f)));
  const Real x = dot(own, other);
  const Real y = (second - first * x) * per_sine;
  const Real length = sqrt(x * x + y * y);
  Int out = 0;
  VESTIGE_UNROLL
  for (const float border : kBorders) out = out + select(length * border > x, Int(1), Int(0));
  bins[0] = kBinsPerAngle / 2 + select(y < 0.0f, 0 - out, out);
  bins[1] = bin_of_cosine(dot(cross(line, own), other) * per_sine);
  bins[2] = bin_of_cosine(first);
}

VESTIGE_STEP void find_own_histograms(int point, SortedCloud cloud, float* histograms) {
  int counts[kBins] = {};
  int neighbours = 0;
  for_neighbours(cloud, point, [&](const std::int32_t* found, int count) VESTIGE_LAMBDA {
    for (int i = 0; i < count; i += kLanes) {
      Int bins[3];
      bin_angles(gather(cloud.points, load(found + i)) - splat(cloud.points[point]), splat(cloud.normals[point]),
                 gather(cloud.normals, load(found + i)), bins);
      VESTIGE_UNROLL
      for (int angle = 0; angle < 3; ++angle) {
        VESTIGE_UNROLL
        for (int bin = 0; bin < kBinsPerAngle; ++bin)
          counts[angle * kBinsPerAngle + bin] += count_lanes(lane_index() < count - i && bins[angle] == bin);
      }
    }
    neighbours += count;
  });
  float* own = histograms + static_cast<std::size_t>(point) * kPaddedBins;
  for (int bin = kBins; bin < kPaddedBins; ++bin) own[bin] = 0;
  VESTIGE_UNROLL
  for (int bin = 0; bin < kBins; ++bin)
    own[bin] = static_cast<float>(counts[bin]) * (100.0f / static_cast<float>(std::max(neighbours, 1)));
}

VESTIGE_STEP void blend_histograms(int point, SortedCloud cloud, const float* histograms, float* descriptors) {
  constexpr int kParts = kPaddedBins / kLanes;
  Real around[kParts] = {};
  float total = 1e-30f;
  const auto part_of = [&](int which, int part) VESTIGE_LAMBDA {
    return load(histograms + static_cast<std::size_t>(which) * kPaddedBins + part * kLanes);
  };
  for_neighbours(cloud, point, [&](const std::int32_t* found, int count) VESTIGE_LAMBDA {
    const Float3 own_m = cloud.points[point];
    for (int i = 0; i < count; ++i) {
      const Float3 other_m = cloud.points[found[i]];
      const Float3 gap_m = {other_m.x - own_m.x, other_m.y - own_m.y, other_m.z - own_m.z};
      const float weight = cloud.radius_m2 / std::max(gap_m.x * gap_m.x + gap_m.y * gap_m.y + gap_m.z * gap_m.z,
                                                      1e-20f * cloud.radius_m2);
      VESTIGE_UNROLL
      for (int part = 0; part < kParts; ++part) around[part] = around[part] + part_of(found[i], part) * weight;
      total += weight;
    }
  });
  VESTIGE_UNROLL
  for (int part = 0; part < kParts; ++part)
    store_some(sqrt(part_of(point, part) + around[part] / total),
               descriptors + static_cast<std::size_t>(cloud.given[point]) * kBins + part * kLanes,
               kBins - part * kLanes);
}

class TeamFpfhEstimator final : public FpfhEstimator {
 public:
  Descriptors describe(const PointIndex& index, float radius_m) override {
    const std::size_t count = index.size();
    const SortedCloud cloud{index.tree(), radius_m * radius_m};
    Descriptors features{kBins, std::vector<float>(count * kBins)};
    float* values = queue_.room_for(values_, features.values.data(), features.values.size());
    queue_.run<find_own_histograms>({count, 256}, cloud, histograms_.reserve(count * kPaddedBins));
    queue_.run<blend_histograms>({count, 256}, cloud, histograms_.get(), values);
    queue_.fetch(features.values.data(), values, features.values.size());
    queue_.wait();
    features.resident = queue_.hand_over(values_);
    return features;
  }

 private:
  Queue queue_;
  Array<float> histograms_, values_;
};
