#include "host/scan/register.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "host/scan/downsample.h"
#include "host/scan/joint_refinement.h"
#include "host/scan/pair_match.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::scan {
namespace {

struct Candidate {
  std::size_t source, target;
  PairMatch match;
};

/// Groups of scans that are placed relative to each other. They start as one for each scan, and merge.
class Groups {
 public:
  Groups(const std::vector<PreparedScan>& scans, double coarse_voxel_m)
      : scans_(scans), coarse_voxel_m_(coarse_voxel_m), group_(scans.size()), pose_(scans.size(), Pose::Identity()) {
    std::iota(group_.begin(), group_.end(), 0);
    for (const PreparedScan& scan : scans) bounds_m_.push_back(bounds_of(scan.coarse_points_m));
  }

  [[nodiscard]] bool together(std::size_t a, std::size_t b) const { return group_[a] == group_[b]; }
  [[nodiscard]] Pose relative(std::size_t source, std::size_t target) const {
    return pose_[target].inverse() * pose_[source];
  }

  /// Merges by the best candidates first, unless the groups' other scans contradict it.
  void merge(std::vector<Candidate> candidates) {
    std::ranges::stable_sort(candidates, std::greater(), [](const Candidate& c) { return c.match.agreement.merit(); });
    for (const auto& [source, target, match] : candidates) {
      if (together(source, target)) continue;
      const Pose shift = pose_[target] * match.target_from_source * pose_[source].inverse();
      if (is_contradicted(source, target, shift)) continue;
      const std::size_t moving = group_[source];
      for (std::size_t scan = 0; scan < scans_.size(); ++scan) {
        if (group_[scan] != moving) continue;
        group_[scan] = group_[target];
        pose_[scan] = shift * pose_[scan];
      }
      merged_.emplace(std::max(source, target), std::min(source, target));
    }
  }

  /// Within the first scan's group: the pairs that merged it, and each scan's best few overlaps.
  [[nodiscard]] std::vector<Link> choose_links() const {
    constexpr std::size_t kLinksPerScan = 4;
    std::set<std::pair<std::size_t, std::size_t>> pairs = merged_;
    for (std::size_t a = 0; a < scans_.size(); ++a) {
      std::vector<std::pair<double, std::size_t>> ranked;
      for (std::size_t b = 0; b < scans_.size() && together(a, 0); ++b) {
        if (a == b || !together(a, b) || !may_overlap(a, b, relative(a, b))) continue;
        const Agreement agreement = judge(scans_[a], scans_[b], relative(a, b), coarse_voxel_m_);
        if (agreement.is_plausible()) ranked.emplace_back(agreement.support, b);
      }
      std::ranges::sort(ranked, std::greater());
      ranked.resize(std::min(ranked.size(), kLinksPerScan));
      for (const auto& [support, b] : ranked) pairs.emplace(std::max(a, b), std::min(a, b));
    }
    std::vector<Link> links;
    for (const auto& [source, target] : pairs) {
      if (together(source, 0)) links.push_back({source, target});
    }
    return links;
  }

 private:
  [[nodiscard]] bool may_overlap(std::size_t source, std::size_t target, const Pose& target_from_source) const {
    return bounds_m_[source].transformed(target_from_source).intersects(bounds_m_[target]);
  }

  /// Pooled over every pair across the two groups, so that one pair with drift or traffic cannot veto.
  [[nodiscard]] bool is_contradicted(std::size_t source, std::size_t target, const Pose& shift) const {
    constexpr double kMostContradiction = 0.2;
    double overlap = 0;
    double seen_through = 0;
    for (std::size_t a = 0; a < scans_.size(); ++a) {
      for (std::size_t b = 0; b < scans_.size() && together(a, source); ++b) {
        const Pose b_from_a = pose_[b].inverse() * shift * pose_[a];
        if (!together(b, target) || !may_overlap(a, b, b_from_a)) continue;
        const Agreement agreement = judge(scans_[a], scans_[b], b_from_a, coarse_voxel_m_);
        overlap += agreement.overlap;
        seen_through += agreement.contradiction * agreement.overlap;
      }
    }
    return seen_through > kMostContradiction * overlap;
  }

  const std::vector<PreparedScan>& scans_;
  double coarse_voxel_m_;
  std::vector<Bounds> bounds_m_;
  std::vector<std::size_t> group_;
  std::vector<Pose> pose_;  // group_from_scan.
  std::set<std::pair<std::size_t, std::size_t>> merged_;
};

/// Scans are mostly given in the order that they were taken, so neighbours in the list are tried first. A convincing
/// match merges at once, which spares matching across that group again; the others wait for something better.
Groups find_groups(const std::vector<PreparedScan>& scans, double coarse_voxel_m, std::uint64_t seed) {
  Groups groups(scans, coarse_voxel_m);
  std::vector<Candidate> doubtful;
  for (std::size_t gap = 1; gap < scans.size(); ++gap) {
    std::vector<Candidate> convincing;
    for (std::size_t target = 0, source = gap; source < scans.size(); ++target, ++source) {
      if (groups.together(source, target)) continue;
      const auto match = match_pair(scans[source], scans[target], coarse_voxel_m, seed);
      if (match) (match->agreement.is_convincing() ? convincing : doubtful).push_back({source, target, *match});
    }
    groups.merge(std::move(convincing));
  }
  groups.merge(std::move(doubtful));
  return groups;
}

}  // namespace

Registration register_scans(const std::vector<Cloud>& scans, const kernels::Backend& backend, std::uint64_t seed) {
  if (scans.empty() || std::ranges::any_of(scans, [](const Cloud& scan) { return scan.points_m.empty(); })) {
    throw InputError("registration needs at least one scan, and points in each");
  }
  Registration result{.world_from_scan = std::vector<std::optional<Pose>>(scans.size())};
  result.world_from_scan[0] = Pose::Identity();
  if (scans.size() == 1) return result;

  const double coarse_voxel_m = choose_coarse_voxel_m(scans);
  std::vector<PreparedScan> prepared(scans.size());
  kernels::parallel_each(scans.size(),
                         [&](std::size_t i) { prepared[i] = prepare(scans[i], coarse_voxel_m, backend); });
  const Groups groups = find_groups(prepared, coarse_voxel_m, seed);

  std::vector<Pose> first_from_scan;
  for (std::size_t i = 0; i < scans.size(); ++i) first_from_scan.push_back(groups.relative(i, 0));
  result.links = groups.choose_links();
  refine_jointly(prepared, coarse_voxel_m, result.links, first_from_scan);
  for (std::size_t i = 1; i < scans.size(); ++i) {
    if (!groups.together(i, 0)) continue;
    result.world_from_scan[i] =
        Eigen::Translation3d(prepared[0].middle_m) * first_from_scan[i] * Eigen::Translation3d(-prepared[i].middle_m);
  }
  return result;
}

}  // namespace vestige::scan
