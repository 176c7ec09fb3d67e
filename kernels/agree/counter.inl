// A team does a pose.

struct MatchesView {
  PointsView source_m, source_normal, target_m, target_normal;
  int count;
  float reach_m2, least_cosine;
};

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
    const Mask agrees =
        is_near && dot(rotated(pose, at(matches.source_normal)), at(matches.target_normal)) > matches.least_cosine;
    if (lists != nullptr) store_chosen(lane_index() + first, agrees, lists + item * room + found);
    found += count_lanes(agrees);
  }
  counts[item] = found;
}

class TeamInlierCounter final : public InlierCounter {
 public:
  void set_matches(const OrientedMatches& given) override {
    matches_ = {lists_[0].send(given.source_m, queue_),
                lists_[1].send(given.source_normal, queue_),
                lists_[2].send(given.target_m, queue_),
                lists_[3].send(given.target_normal, queue_),
                static_cast<int>(given.source_m.size()),
                given.reach_m * given.reach_m,
                given.least_cosine};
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
  SentPoints lists_[4];
  Array<Rigid> poses_;
  Array<std::int32_t> results_;
  std::vector<std::int32_t> on_host_;
};
