#include "host/sense/transform_tree.h"

#include "host/geometry/se3.h"

namespace vestige::sense {

void TransformTree::add(const FrameTransform& transform, bool is_static) {
  constexpr std::size_t kMostLinks = 2000, kMostPoses = 10'000, kFewestPoses = 200;
  constexpr double kKeptS = 30;
  if (transform.child == transform.parent || (by_child_.size() == kMostLinks && !by_child_.contains(transform.child)))
    return;
  Link& link = by_child_[transform.child];
  if (link.parent != transform.parent) link = {transform.parent};
  link.is_static = is_static;
  link.latest = transform;
  if (is_static) return;
  link.poses[transform.time_s] = transform.parent_from_child;
  while (link.poses.size() > (link.poses.begin()->first < transform.time_s - kKeptS ? kFewestPoses : kMostPoses))
    link.poses.erase(link.poses.begin());
}

void TransformTree::forget_motion() {
  for (auto& [child, link] : by_child_) link.poses.clear();
}

/// It bridges a gap only if the link is always sent that seldom, or has not moved.
std::optional<Pose> TransformTree::Link::at(double time_s) const {
  constexpr double kSameMomentS = 0.02, kUsualGapS = 0.25, kLongestGapS = 2;
  if (is_static) return latest.parent_from_child;
  const auto after = poses.lower_bound(time_s);
  const auto before = after == poses.begin() ? poses.end() : std::prev(after);
  if (after != poses.end() && after->first == time_s) return after->second;
  if (after != poses.end() && before != poses.end()) {
    const double gap_s = after->first - before->first;
    const double usual_s = before == poses.begin() ? gap_s : before->first - std::prev(before)->first;
    if (gap_s <= std::clamp(3 * usual_s, kUsualGapS, kLongestGapS) || after->second.isApprox(before->second, 1e-9))
      return geometry::interpolated(before->second, after->second, (time_s - before->first) / gap_s);
  }
  for (const auto near : {after, before}) {
    if (near != poses.end() && std::abs(near->first - time_s) <= kSameMomentS) return near->second;
  }
  return std::nullopt;
}

std::vector<std::string> TransformTree::ancestors(const std::string& frame) const {
  std::vector<std::string> frames = {frame};
  for (auto link = by_child_.find(frame);
       link != by_child_.end() && std::ranges::count(frames, link->second.parent) == 0;
       link = by_child_.find(frames.back()))
    frames.push_back(link->second.parent);
  return frames;
}

std::optional<Pose> TransformTree::join(const std::string& to, const std::string& from,
                                        const std::function<std::optional<Pose>(const Link&)>& pose_of) const {
  const std::array chains = {ancestors(to), ancestors(from)};
  const auto common = std::ranges::find_first_of(chains[0], chains[1]);
  if (common == chains[0].end()) return std::nullopt;
  std::array common_from = {Pose::Identity(), Pose::Identity()};
  for (std::size_t side = 0; side < 2; ++side) {
    for (auto child = chains[side].begin(); *child != *common; ++child) {
      const std::optional<Pose> step = pose_of(by_child_.at(*child));
      if (!step) return std::nullopt;
      common_from[side] = *step * common_from[side];
    }
  }
  return common_from[0].inverse() * common_from[1];
}

std::optional<Pose> TransformTree::find(const std::string& to, const std::string& from, double time_s) const {
  return join(to, from, [&](const Link& link) { return link.at(time_s); });
}

std::optional<Pose> TransformTree::find_latest(const std::string& to, const std::string& from) const {
  return join(to, from, [](const Link& link) { return link.latest.parent_from_child; });
}

bool TransformTree::has_reached(const std::string& to, const std::string& from, double time_s) const {
  return join(to, from,
              [&](const Link& link) {
                const bool has = link.is_static || (!link.poses.empty() && link.poses.rbegin()->first >= time_s);
                return has ? std::optional(Pose::Identity()) : std::nullopt;
              })
      .has_value();
}

std::optional<double> TransformTree::last_moved_s(const std::string& child) const {
  const auto link = by_child_.find(child);
  return link == by_child_.end() || link->second.is_static ? std::nullopt : std::optional(link->second.latest.time_s);
}

}  // namespace vestige::sense
