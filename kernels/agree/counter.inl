// A team gathers some matches, makes some draws, or counts the inliers of a pose.

/// Six planes, `pitch` apart: x, y and z of the points, then of their normals.
struct OrientedPoints {
  float* planes;
  std::size_t pitch;

  [[nodiscard]] VESTIGE_HD PointsView three_from(int first) const {
    return {planes + first * pitch, planes + (first + 1) * pitch, planes + (first + 2) * pitch};
  }
};

struct MatchesView {
  PointsView source_m, source_normal, target_m, target_normal;
  int count;
  float reach_m2, cosine_tolerance;
};

/// Puts a tree's points back in the order that they were given.
VESTIGE_STEP void unsort_points(int item, BoxTreeView tree, OrientedPoints to) {
  for (int i = item * kLanes + first_own(); i < tree.shape.points && i < (item + 1) * kLanes; i += kOwnStride) {
    const Float3 point_m = tree.points[i], normal = tree.normals[i];
    const float values[6] = {point_m.x, point_m.y, point_m.z, normal.x, normal.y, normal.z};
    VESTIGE_UNROLL
    for (int plane = 0; plane < 6; ++plane) to.planes[plane * to.pitch + tree.given[i]] = values[plane];
  }
}

VESTIGE_STEP void gather_partners(int item, const std::int32_t* partners, int count, OrientedPoints from,
                                  OrientedPoints to) {
  const int first = item * kLanes;
  const Int partner = select(lane_index() < count - first, load_some(partners + first, count - first), Int(0));
  VESTIGE_UNROLL
  for (int plane = 0; plane < 6; ++plane)
    store_some(gather(from.planes + plane * from.pitch, partner), to.planes + plane * to.pitch + first, count - first);
}

VESTIGE_TEAM Mask are_congruent(const MatchesView& matches, const PairDraws& draws, Int a, Int b) {
  const Real3 source_span_m = gather(matches.source_m, b) - gather(matches.source_m, a);
  const Real3 target_span_m = gather(matches.target_m, b) - gather(matches.target_m, a);
  const Real source_m = sqrt(squared_norm(source_span_m)), target_m = sqrt(squared_norm(target_span_m));
  const Mask is_as_long = source_m >= draws.least_length_m && abs(source_m - target_m) <= draws.length_tolerance_m;
  if (!any(is_as_long)) return is_as_long;
  const Real3 s = source_span_m * (1.0f / max(source_m, Real(1e-20f)));
  const Real3 t = target_span_m * (1.0f / max(target_m, Real(1e-20f)));
  const Real3 source_a = gather(matches.source_normal, a), source_b = gather(matches.source_normal, b);
  const Real3 target_a = gather(matches.target_normal, a), target_b = gather(matches.target_normal, b);
  const Real normals_cosine = dot(source_a, source_b);
  const Real worst = max(max(abs(dot(s, source_a) - dot(t, target_a)), abs(dot(s, source_b) - dot(t, target_b))),
                         abs(normals_cosine - dot(target_a, target_b)));
  // Two points of one plane agree with any other two, and say nothing.
  return is_as_long && worst <= matches.cosine_tolerance && normals_cosine <= 1 - matches.cosine_tolerance;
}

/// A GPU needs many teams. A CPU does better to stop as soon as a stream has enough.
constexpr int kPartsPerStream = kOwnStride == 1 ? 1 : 16;

/// Each item has two lists of `room` numbers in `pairs`.
VESTIGE_STEP void draw_pairs(int item, MatchesView matches, PairDraws draws, std::int32_t* counts, std::int32_t* pairs,
                             std::size_t room) {
  VESTIGE_SHARED(std::int32_t, drawn, 2 * kLanes);
  const std::uint64_t state = stream_state(draws.seed, item / kPartsPerStream);
  const int part = divide_up(draws.draws, kPartsPerStream);
  const int end = std::min((item % kPartsPerStream + 1) * part, draws.draws);
  int found = 0;
  for (int first = item % kPartsPerStream * part; first < end && found < draws.most; first += kLanes) {
    for (int i = first_own(); i < kLanes; i += kOwnStride) {
      for (int which = 0; which < 2; ++which)
        drawn[which * kLanes + i] =
            static_cast<std::int32_t>(stream_bits(state, 2 * (first + i) + 1 + which) % matches.count);
    }
    const Int a = load(drawn), b = load(drawn + kLanes);
    const Mask is_kept = are_congruent(matches, draws, a, b) && lane_index() < end - first;
    store_chosen(a, is_kept, pairs + 2 * room * item + found);
    found += static_cast<int>(store_chosen(b, is_kept, pairs + 2 * room * item + room + found));
  }
  counts[item] = found;
}

/// `lists` has `room` numbers for each pose, or is null.
VESTIGE_STEP void count_inliers(int item, MatchesView matches, const Rigid* poses, std::int32_t* counts,
                                std::int32_t* lists, std::size_t room) {
  const Rigid pose = poses[item];
  int found = 0;
  for (int first = 0; first < matches.count; first += kLanes) {
    const auto at = [&](PointsView points) VESTIGE_LAMBDA { return load_some(points, first, matches.count - first); };
    const Mask is_near = squared_norm(moved(pose, at(matches.source_m)) - at(matches.target_m)) < matches.reach_m2 &&
                         lane_index() < matches.count - first;
    if (!any(is_near)) continue;
    const Mask agrees = is_near && dot(rotated(pose, at(matches.source_normal)), at(matches.target_normal)) >
                                       1 - matches.cosine_tolerance;
    if (lists != nullptr) store_chosen(lane_index() + first, agrees, lists + item * room + found);
    found += count_lanes(agrees);
  }
  counts[item] = found;
}

class TeamInlierCounter final : public InlierCounter {
 public:
  void set_matches(const MatchedClouds& given) override {
    const std::size_t sources = given.source.size(), targets = given.target.size();
    const std::size_t pitch = round_up<std::size_t>(sources + targets, kMostTeamLanes);
    const OrientedPoints source{planes_.reserve(12 * pitch), pitch}, target{planes_.get() + 6 * pitch, pitch};
    const OrientedPoints own_target{target.planes + sources, pitch};
    const auto some = [](std::size_t count) { return Items(divide_up<std::size_t>(count, kLanes), 1024); };
    const auto partners = [&](const DescriptorMatches& matches, Array<std::int32_t>& room) {
      const std::int32_t* resident = queue_.find(matches.resident_index);
      return resident != nullptr ? resident : queue_.send(room, matches.index);
    };
    queue_.run<unsort_points>(some(sources), given.source.tree(), source);
    queue_.run<unsort_points>(some(targets), given.target.tree(), own_target);
    queue_.run<gather_partners>(some(sources), partners(given.forward, partners_[0]), static_cast<int>(sources),
                                own_target, target);
    queue_.run<gather_partners>(some(targets), partners(given.backward, partners_[1]), static_cast<int>(targets),
                                source, OrientedPoints{source.planes + sources, pitch});
    queue_.wait();
    matches_ = {source.three_from(0),
                source.three_from(3),
                target.three_from(0),
                target.three_from(3),
                static_cast<int>(sources + targets),
                given.reach_m * given.reach_m,
                given.cosine_tolerance};
  }

  std::vector<std::array<std::int32_t, 2>> draw(const PairDraws& draws) override {
    const std::size_t parts = std::size_t{kPartsPerStream} * draws.streams, room = draws.most + 2 * kMostTeamLanes;
    std::int32_t* counts = results_.reserve(parts * (1 + 2 * room));
    queue_.run<draw_pairs>({parts, 1}, matches_, draws, counts, counts + parts, room);
    const std::int32_t* results = queue_.view(on_host_, counts, parts * (1 + 2 * room));
    queue_.wait();
    std::vector<std::array<std::int32_t, 2>> pairs;
    for (std::size_t part = 0, end = 0; part < parts; ++part) {
      if (part % kPartsPerStream == 0) end = pairs.size() + draws.most;
      const std::int32_t* firsts = results + parts + 2 * room * part;
      for (int i = 0; i < results[part] && pairs.size() < end; ++i) pairs.push_back({firsts[i], firsts[room + i]});
    }
    return pairs;
  }

  std::vector<std::int32_t> count(const std::vector<Rigid>& poses) override {
    const std::int32_t* counts = run(poses, 0);
    return {counts, counts + poses.size()};
  }

  std::vector<std::vector<std::int32_t>> list(const std::vector<Rigid>& poses) override {
    const std::size_t room = round_up(matches_.count + 1, kMostTeamLanes);
    const std::int32_t* counts = run(poses, room);
    std::vector<std::vector<std::int32_t>> lists(poses.size());
    for (std::size_t i = 0; i < lists.size(); ++i)
      std::copy_n(counts + poses.size() + i * room, counts[i], std::back_inserter(lists[i]));
    return lists;
  }

 private:
  /// Returns the counts, and after them the lists.
  const std::int32_t* run(const std::vector<Rigid>& poses, std::size_t room) {
    const std::size_t size = poses.size() * (1 + room);
    std::int32_t* counts = results_.reserve(size);
    queue_.run<count_inliers>({poses.size(), 16}, matches_, queue_.send(poses_, poses), counts,
                              room == 0 ? nullptr : counts + poses.size(), room);
    const std::int32_t* results = queue_.view(on_host_, counts, size);
    queue_.wait();
    return results;
  }

  Queue queue_;
  MatchesView matches_{};
  Array<float> planes_;
  Array<Rigid> poses_;
  Array<std::int32_t> partners_[2], results_;
  std::vector<std::int32_t> on_host_;
};
