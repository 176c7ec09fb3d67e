// The points are sorted along their longest axis, so each one's neighbours lie in a run. A team does a point.

constexpr int kBinsPerAngle = FpfhEstimator::kBinsPerAngle;
constexpr int kBins = FpfhEstimator::kBins;
constexpr int kPaddedBins = round_up(kBins, kLanes);

struct SortedPoint {
  std::int32_t given;       ///< Its number in the caller's order.
  std::int32_t begin, end;  ///< The run.
};

struct SortedCloud {
  PointsView points_m, normals;
  const SortedPoint* runs;
  float radius_m2;
};

/// Calls `use(neighbours, count)` with the numbers of a point's neighbours, a good many at a time. A vector may be
/// read from any of them.
template <class Use>
VESTIGE_TEAM void for_neighbours(const SortedCloud& cloud, int point, Use use) {
  constexpr int kEnough = 256;
  VESTIGE_SHARED(std::int32_t, found, kEnough + 2 * kLanes);
  const SortedPoint run = cloud.runs[point];
  const Real3 own_m = splat(cloud.points_m[point]);
  for (int next = run.begin; next < run.end;) {
    int count = 0;
    for (; next < run.end && count < kEnough; next += kLanes) {
      const Real apart_m2 = squared_norm(load_some(cloud.points_m, next, run.end - next) - own_m);
      count += static_cast<int>(
          store_chosen(lane_index() + next,
                       lane_index() < run.end - next && apart_m2 < cloud.radius_m2 && apart_m2 > 0.0f, found + count));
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
      bin_angles(gather(cloud.points_m, load(found + i)) - splat(cloud.points_m[point]), splat(cloud.normals[point]),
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
    const Float3 own_m = cloud.points_m[point];
    for (int i = 0; i < count; ++i) {
      const Float3 other_m = cloud.points_m[found[i]];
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
               descriptors + static_cast<std::size_t>(cloud.runs[point].given) * kBins + part * kLanes,
               kBins - part * kLanes);
}

class TeamFpfhEstimator final : public FpfhEstimator {
 public:
  Descriptors describe(const Points& points_m, const Points& normals, float radius_m) override {
    const std::size_t count = points_m.size();
    if (normals.size() != count) throw InputError("FPFH needs a normal for each point");
    const std::vector<SortedPoint> runs = runs_of(points_m, radius_m);
    Points sorted_m;
    Points sorted_normals;
    for (const SortedPoint& point : runs) {
      sorted_m.push_back(points_m[point.given]);
      sorted_normals.push_back(normals[point.given]);
    }
    const SortedCloud cloud{points_m_.send(sorted_m, queue_), normals_.send(sorted_normals, queue_),
                            queue_.send(runs_, runs), radius_m * radius_m};
    Descriptors features{kBins, std::vector<float>(count * kBins)};
    float* values = queue_.room_for(values_, features.values.data(), features.values.size());
    queue_.run<find_own_histograms>({count, 256}, cloud, histograms_.reserve(count * kPaddedBins));
    queue_.run<blend_histograms>({count, 256}, cloud, histograms_.get(), values);
    queue_.fetch(features.values.data(), values, features.values.size());
    queue_.wait();
    return features;
  }

 private:
  static std::vector<SortedPoint> runs_of(const Points& points_m, float radius_m) {
    const auto spread = [](const std::vector<float>* axis) {
      const double mean = std::accumulate(axis->begin(), axis->end(), 0.0) / static_cast<double>(axis->size());
      return std::accumulate(axis->begin(), axis->end(), 0.0,
                             [&](double sum, float value) { return sum + std::abs(value - mean); });
    };
    const std::vector<float>& along_m =
        *std::max({&points_m.x, &points_m.y, &points_m.z}, [&](auto* a, auto* b) { return spread(a) < spread(b); });
    const auto count = static_cast<std::int32_t>(along_m.size());
    std::vector<SortedPoint> runs(count);
    for (std::int32_t i = 0; i < count; ++i) runs[i].given = i;
    std::stable_sort(runs.begin(), runs.end(),
                     [&](const SortedPoint& a, const SortedPoint& b) { return along_m[a.given] < along_m[b.given]; });
    for (std::int32_t i = 0, begin = 0, end = 0; i < count; ++i) {
      while (along_m[runs[i].given] - along_m[runs[begin].given] > radius_m) ++begin;
      while (end < count && along_m[runs[end].given] - along_m[runs[i].given] <= radius_m) ++end;
      runs[i].begin = begin;
      runs[i].end = end;
    }
    return runs;
  }

  Queue queue_;
  SentPoints points_m_, normals_;
  Array<SortedPoint> runs_;
  Array<float> histograms_, values_;
};
