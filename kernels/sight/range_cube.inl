// Each face has a margin of kWidestGap bins, into which its neighbours' returns go too.

constexpr int kGap = RangeCube::kWidestGap;
constexpr int kFaceBins = RangeCube::kFaceBins;
constexpr int kSide = kFaceBins + 2 * kGap;
constexpr int kBins = 6 * kSide * kSide;
constexpr int kPointsPerTeam = 512;

/// Every byte of it is this, and as a float it is farther than any return.
constexpr int kNoReturnByte = 0x7e;
constexpr float kFarthestReturnM = 1e37f;

/// On the face across `axis`; -1 beyond its margin.
VESTIGE_TEAM Int bin_of(Int axis, Real along_m, Real across_m, Real up_m) {
  const Real scale = kFaceBins / 2.0f / max(abs(along_m), Real(1e-20f));
  const Real column = across_m * scale + kSide / 2.0f;
  const Real row = up_m * scale + kSide / 2.0f;
  const Mask is_inside = column >= 0.0f && column < float{kSide} && row >= 0.0f && row < float{kSide};
  const auto whole = [&](Real at) VESTIGE_LAMBDA { return truncate_to_int(select(is_inside, at, Real(0.0f))); };
  return select(is_inside,
                ((axis + axis + select(along_m < 0.0f, Int(1), Int(0))) * kSide + whole(row)) * kSide + whole(column),
                Int(-1));
}

/// Positive floats are ordered as their bits are.
VESTIGE_STEP void bin_returns(int item, PointsView points_m, int count, Float3 scanner_m, int* range_bits) {
  for (int i = item * kPointsPerTeam; i < std::min((item + 1) * kPointsPerTeam, count); i += kLanes) {
    const Real3 p = load_some(points_m, i, count - i) - splat(scanner_m);
    const Int bins[] = {bin_of(0, p.x, p.y, p.z), bin_of(1, p.y, p.x, p.z), bin_of(2, p.z, p.x, p.y)};
    VESTIGE_UNROLL
    for (const Int& bin : bins)
      each_lane(
          bin >= 0, [&](int at, int bits) VESTIGE_LAMBDA { atomic_min(range_bits + at, bits); }, bin,
          bits_of(sqrt(squared_norm(p))));
  }
}

/// The nearest return in the smallest square that has returns on every side of a bin, which allows for edges and
/// slopes. 0 if there is no such square. A team does a row.
VESTIGE_STEP void find_nearest_around(int item, const float* in_bin_m, float* nearest_m) {
  static_assert(kFaceBins % kLanes == 0);
  const int first = (item / kFaceBins * kSide + item % kFaceBins + kGap) * kSide + kGap;
  for (int bin = first; bin < first + kFaceBins; bin += kLanes) {
    Real quadrants_m[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
    Real found_m = -1.0f;
    VESTIGE_UNROLL
    for (int ring = 1; ring <= kGap; ++ring) {
      VESTIGE_UNROLL
      for (int step = 0; step < 2 * ring; ++step) {
        const int x = std::min(ring, 2 * ring - step);
        const int y = std::min(ring, step);
        const int offsets[] = {x + y * kSide, x * kSide - y, -x - y * kSide, y - x * kSide};
        VESTIGE_UNROLL
        for (int i = 0; i < 4; ++i) quadrants_m[i] = min(quadrants_m[i], load(in_bin_m + bin + offsets[i]));
      }
      const Real least_m = min(min(quadrants_m[0], quadrants_m[1]), min(quadrants_m[2], quadrants_m[3]));
      const Real most_m = max(max(quadrants_m[0], quadrants_m[1]), max(quadrants_m[2], quadrants_m[3]));
      found_m = select(found_m < 0.0f && most_m < kFarthestReturnM, min(least_m, load(in_bin_m + bin)), found_m);
    }
    store(max(found_m, Real(0.0f)), nearest_m + bin);
  }
}

struct SightQuery {
  PointsView points_m;
  int count, teams_per_pose;
  const Rigid* poses;
  Float3 scanner_m;
  float margin_m;
};

/// `lists` has room for kPointsPerTeam numbers of each team of the first pose, or is null.
VESTIGE_STEP void test_sights(int item, SightQuery query, const float* nearest_m, std::int32_t* counts,
                              std::int32_t* lists) {
  const Rigid pose = query.poses[item / query.teams_per_pose];
  const int first = item % query.teams_per_pose * kPointsPerTeam;
  int found = 0;
  for (int i = first; i < std::min(first + kPointsPerTeam, query.count); i += kLanes) {
    const Real3 p = moved(pose, load_some(query.points_m, i, query.count - i)) - splat(query.scanner_m);
    const Mask by_z = abs(p.z) > max(abs(p.x), abs(p.y));
    const Mask by_y = !by_z && abs(p.y) > abs(p.x);
    const Int bin =
        bin_of(select(by_z, Int(2), select(by_y, Int(1), Int(0))), select(by_z, p.z, select(by_y, p.y, p.x)),
               select(by_z || by_y, p.x, p.y), select(by_z, p.y, p.z));
    const Mask is_seen_through = lane_index() < query.count - i && bin >= 0 &&
                                 sqrt(squared_norm(p)) + query.margin_m < gather(nearest_m, max(bin, 0));
    if (lists != nullptr && item < query.teams_per_pose)
      store_chosen(lane_index() + i, is_seen_through, lists + first + found);
    found += count_lanes(is_seen_through);
  }
  counts[item] = found;
}

/// A call is short, and callers share a cube, so the CPU gives each to one thread.
class TeamRangeCube final : public RangeCube {
 public:
  void set_scan(const Points& points_m, Float3 scanner_m) override {
    scanner_m_ = scanner_m;
    const auto count = static_cast<int>(points_m.size());
    Array<int> range_bits;
    SentPoints all;
    queue_.run<bin_returns>({divide_up(count, kPointsPerTeam), kOneTask}, all.send(points_m, queue_), count, scanner_m,
                            queue_.fill_bytes(range_bits.reserve(kBins), kBins, kNoReturnByte));
    queue_.run<find_nearest_around>({6 * kFaceBins, kOneTask}, reinterpret_cast<const float*>(range_bits.get()),
                                    queue_.fill_bytes(nearest_m_.reserve(kBins), kBins));
    queue_.wait();
  }

  std::vector<std::int32_t> count_seen_through(const Points& points_m, const std::vector<Rigid>& poses, float margin_m,
                                               std::vector<std::int32_t>* which) override {
    const auto count = static_cast<int>(points_m.size());
    const int teams = divide_up(count, kPointsPerTeam);
    const std::size_t items = teams * poses.size();
    const std::size_t listed = which == nullptr || items == 0 ? 0 : static_cast<std::size_t>(teams) * kPointsPerTeam;
    queue_.run<test_sights>(
        {items, kOneTask},
        SightQuery{points_m_.send(points_m, queue_), count, teams, queue_.send(poses_, poses), scanner_m_, margin_m},
        nearest_m_.get(), results_.reserve(items + listed),
        listed == 0 ? nullptr : results_.reserve(items + listed) + items);
    const std::int32_t* counts = queue_.view(on_host_, results_.get(), items + listed);
    queue_.wait();
    std::vector<std::int32_t> sums(poses.size());
    for (std::size_t i = 0; i < items; ++i) sums[i / teams] += counts[i];
    if (which != nullptr) which->clear();
    for (std::size_t team = 0; team * kPointsPerTeam < listed; ++team)
      std::copy_n(counts + items + team * kPointsPerTeam, counts[team], std::back_inserter(*which));
    return sums;
  }

 private:
  static constexpr std::size_t kOneTask = INT32_MAX;

  Queue queue_;
  Float3 scanner_m_;
  Array<float> nearest_m_;
  SentPoints points_m_;
  Array<Rigid> poses_;
  Array<std::int32_t> results_;
  std::vector<std::int32_t> on_host_;
};
