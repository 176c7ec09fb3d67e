#include "host/flight/movers.h"

namespace vestige::flight {
namespace {

constexpr double kStreakCellM = 0.2;
constexpr double kLongestPauseS = 3;
constexpr double kGateM = 0.6;  // From where a track is expected.

using Centres = std::deque<std::pair<double, Vector2>>;

/// A straight line through centres, by least squares.
struct Course {
  Vector2 last_m, velocity_mps;
  double misfit_m;

  /// Of those from `first` on, which are two or more.
  Course(const Centres& centres_m, std::size_t first) {
    const Centres some(centres_m.begin() + static_cast<std::ptrdiff_t>(first), centres_m.end());
    const auto count = static_cast<double>(centres_m.size() - first);
    double mean_s = 0, spread_s2 = 0, misfit_m2 = 0;
    Vector2 mean_m = Vector2::Zero(), slope = Vector2::Zero();
    for (const auto& [at_s, at_m] : some) {
      mean_s += at_s / count;
      mean_m += at_m / count;
    }
    for (const auto& [at_s, at_m] : some) {
      spread_s2 += (at_s - mean_s) * (at_s - mean_s);
      slope += (at_s - mean_s) * (at_m - mean_m);
    }
    velocity_mps = slope / spread_s2;
    for (const auto& [at_s, at_m] : some) misfit_m2 += (mean_m + velocity_mps * (at_s - mean_s) - at_m).squaredNorm();
    last_m = mean_m + velocity_mps * (centres_m.back().first - mean_s);
    misfit_m = std::sqrt(misfit_m2 / count);
  }
};

/// Leaves out what a gap parts from the middle one: dust, or a beam overhead.
void keep_one_body(const std::vector<NewReturn>& returns, std::vector<std::size_t>& members) {
  constexpr double kWidestGapM = 0.4;
  const auto z_m = [&](std::size_t i) { return returns[i].position_m.z(); };
  std::ranges::stable_sort(members, {}, z_m);
  std::size_t first = members.size() / 2, end = first + 1;
  while (first > 0 && z_m(members[first]) - z_m(members[first - 1]) < kWidestGapM) --first;
  while (end < members.size() && z_m(members[end]) - z_m(members[end - 1]) < kWidestGapM) ++end;
  members.resize(end);
  members.erase(members.begin(), members.begin() + static_cast<std::ptrdiff_t>(first));
}

}  // namespace

bool MoverTracker::Viewpoint::cuts_off(const Vector3& point_m) const {
  constexpr double kEdgeRad = 0.2;
  return Aim::along(point_m - sensor_m).pitch_rad < lowest_rad + kEdgeRad;
}

Vector2 MoverTracker::Track::expected_m(double time_s) const {
  return position_m + velocity_mps * (time_s - centres_m.back().first);
}

/// Its velocity is from its last few centres, so that a turn shows soon. Its pace is judged by more.
bool MoverTracker::Track::add(double time_s, const Vector2& centre_m) {
  constexpr double kMemoryS = 0.55, kShortestM = 0.25, kFastestMps = 3, kRoughestM = 0.07;
  constexpr std::size_t kRecent = 4;
  centres_m.emplace_back(time_s, centre_m);
  while (centres_m.size() > 3 && centres_m.front().first < time_s - kMemoryS) centres_m.pop_front();
  position_m = centre_m;
  if (centres_m.size() < 3) return false;
  const Course recent(centres_m, centres_m.size() - std::min(centres_m.size(), kRecent)), whole(centres_m, 0);
  position_m = recent.last_m;
  velocity_mps = recent.velocity_mps * (kFastestMps / std::max(recent.velocity_mps.norm(), kFastestMps));
  return whole.misfit_m < kRoughestM && whole.velocity_mps.norm() * (time_s - centres_m.front().first) > kShortestM;
}

/// One that stops for longer becomes part of the map.
bool MoverTracker::moves(const Track& track) const {
  constexpr double kLongestStopS = 2;
  return time_s_ < track.moved_s + kLongestStopS;
}

std::vector<std::size_t> MoverTracker::candidates_among(const std::vector<NewReturn>& returns) {
  constexpr double kYoungS = 1.2;
  std::vector<Vector2> expected_m;
  for (const Track& track : tracks_) {
    if (moves(track)) expected_m.push_back(track.expected_m(time_s_));
  }
  std::vector<std::size_t> candidates;
  for (std::size_t i = 0; i < returns.size(); ++i) {
    const Streak fresh{time_s_, time_s_, returns[i].was_free};
    Streak& streak = streaks_.try_emplace(map::voxel_at(returns[i].position_m, kStreakCellM), fresh).first->second;
    if (time_s_ > streak.last_s + kLongestPauseS) streak = fresh;
    streak.last_s = time_s_;
    if (time_s_ > streak.first_s + kYoungS) continue;
    const auto is_near = [&](const Vector2& at_m) { return (returns[i].position_m.head<2>() - at_m).norm() < kGateM; };
    if (streak.began_in_free_space || std::ranges::any_of(expected_m, is_near)) candidates.push_back(i);
  }
  return candidates;
}

/// Columns that touch, as seen from above. Only those of about a person's size are kept.
std::vector<MoverTracker::Cluster> MoverTracker::clusters_of(const std::vector<NewReturn>& returns,
                                                             const std::vector<std::size_t>& candidates) const {
  constexpr double kColumnM = 0.2, kWidestM = 2, kLowestM = 0.3;
  std::map<std::pair<int, int>, std::vector<std::size_t>> columns;
  for (const std::size_t i : candidates) {
    const VoxelIndex cell = map::voxel_at(returns[i].position_m, kColumnM);
    columns[{cell[0], cell[1]}].push_back(i);
  }
  std::vector<Cluster> clusters;
  while (!columns.empty()) {
    Cluster cluster;
    for (std::vector open{columns.begin()->first}; !open.empty();) {
      const auto column = columns.extract(open.back());
      open.pop_back();
      if (column.empty()) continue;
      std::ranges::copy(column.mapped(), std::back_inserter(cluster.members));
      for (int near = 0; near < 9; ++near)
        open.emplace_back(column.key().first + near % 3 - 1, column.key().second + near / 3 - 1);
    }
    keep_one_body(returns, cluster.members);
    for (const std::size_t i : cluster.members) {
      cluster.bounds_m.extend(returns[i].position_m);
      cluster.sum_m += returns[i].position_m.head<2>();
    }
    const Vector3 size_m = cluster.bounds_m.sizes();
    if (size_m.head<2>().norm() < kWidestM &&
        (is_flat_ ? cluster.members.size() >= 2
                  : cluster.members.size() >= 5 &&
                        (size_m.z() > kLowestM ||
                         (size_m.z() > kLowestM / 3 && viewpoint_.cuts_off(cluster.bounds_m.center())))))
      clusters.push_back(std::move(cluster));
  }
  std::ranges::stable_sort(clusters, std::greater(), [](const Cluster& cluster) { return cluster.members.size(); });
  return clusters;
}

MoverTracker::Track& MoverTracker::track_for(const Vector2& centre_m) {
  Track* nearest = nullptr;
  double nearest_m = kGateM;
  for (Track& track : tracks_) {
    const double away_m = (track.expected_m(time_s_) - centre_m).norm();
    if (track.centres_m.back().first == time_s_ || away_m > nearest_m) continue;
    nearest = &track;
    nearest_m = away_m;
  }
  return nearest != nullptr ? *nearest : tracks_.emplace_back();
}

void MoverTracker::update(double time_s, const Viewpoint& viewpoint, std::vector<NewReturn>& returns) {
  constexpr double kLeastAreaM2 = 0.15;  // Beams that now hit a scaffold's tubes and now miss them add up to less.
  constexpr double kHiddenHalfM = 0.15;  // A sensor sees the near side alone.
  constexpr double kThinnestM = 0.25, kLongestUnseenS = 1, kLongestBelowS = 4;
  time_s_ = time_s;
  viewpoint_ = viewpoint;
  const Vector3& sensor_m = viewpoint.sensor_m;
  for (Track& track : tracks_) {
    // One that walks on below the sensor's field is still there.
    const Vector2 at_m = track.expected_m(time_s);
    if (!is_flat_ && moves(track) && viewpoint.cuts_off({at_m.x(), at_m.y(), track.high_m}) &&
        time_s < track.centres_m.back().first + kLongestBelowS)
      track.heard_s = track.moved_s = time_s;
  }
  std::erase_if(tracks_, [&](const Track& track) {
    return time_s > track.heard_s + kLongestUnseenS * (moves(track) ? 1 : 0.45);
  });
  if (time_s > pruned_s_ + kLongestPauseS) {
    std::erase_if(streaks_, [&](const auto& cell) { return time_s > cell.second.last_s + kLongestPauseS; });
    pruned_s_ = time_s;
  }
  for (const Cluster& cluster : clusters_of(returns, candidates_among(returns))) {
    Vector2 centre_m = cluster.sum_m / static_cast<double>(cluster.members.size());
    centre_m += kHiddenHalfM * (centre_m - sensor_m.head<2>()).normalized();
    Track& track = track_for(centre_m);
    const double area_m2 = static_cast<double>(cluster.members.size()) * viewpoint.beam_sr *
                           (cluster.bounds_m.center() - sensor_m).squaredNorm();
    if (track.add(time_s, centre_m) &&
        (is_flat_ || area_m2 > kLeastAreaM2 / (viewpoint.cuts_off(cluster.bounds_m.center()) ? 3 : 1)))
      track.moved_s = time_s;
    track.heard_s = time_s;
    track.radius_m = std::max(kThinnestM, cluster.bounds_m.sizes().head<2>().norm() / 2 - 0.05);
    track.low_m = std::min(track.low_m + 0.02, cluster.bounds_m.min().z());
    track.high_m = std::max(track.high_m - 0.02, cluster.bounds_m.max().z());
    if (!moves(track)) continue;
    for (const std::size_t i : cluster.members) {
      returns[i].moves = true;
      streaks_.erase(map::voxel_at(returns[i].position_m, kStreakCellM));
    }
  }
}

std::vector<MovingObstacle> MoverTracker::movers() const {
  constexpr double kLegsM = 1.5, kEndlessM = 1e4;  // Legs may be hidden, and nothing passes under a person.
  std::vector<MovingObstacle> movers;
  for (const Track& track : tracks_) {
    if (!moves(track)) continue;
    const Vector2 at_m = track.expected_m(time_s_);
    const double low_m = track.low_m - kLegsM;
    movers.push_back({{at_m.x(), at_m.y(), (low_m + track.high_m) / 2},
                      {track.velocity_mps.x(), track.velocity_mps.y(), 0},
                      track.radius_m,
                      is_flat_ ? kEndlessM : (track.high_m - low_m) / 2});
  }
  return movers;
}

}  // namespace vestige::flight
