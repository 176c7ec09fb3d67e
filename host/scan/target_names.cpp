#include "host/scan/target_names.h"

#include <algorithm>

#include "host/scan/control_fit.h"

namespace vestige::scan {
namespace {

constexpr double kNamingToleranceM = 0.1;

/// A spot in the scans: one target as all scans show it, or a point whose place is known.
struct Spot {
  ControlPoint::Kind kind;
  Vector3 position_m;
  std::vector<ControlObservation> observations;
  std::vector<std::size_t> may_be;  // The surveyed points.
};

std::vector<Spot> spots_of(const std::vector<ControlPoint>& points,
                           const std::vector<std::vector<SurveyTarget>>& targets, const std::vector<Pose>& poses) {
  std::vector<Spot> spots;
  for (std::size_t scan = 0; scan < poses.size(); ++scan) {
    for (const SurveyTarget& target : targets[scan]) {
      const Vector3 position_m = poses[scan] * target.center_m;
      auto same = std::ranges::find_if(spots, [&](const Spot& spot) {
        return spot.kind == target.kind && (spot.position_m - position_m).norm() < kNamingToleranceM / 2;
      });
      if (same == spots.end()) same = spots.insert(same, {target.kind, position_m});
      same->observations.push_back({scan, target.center_m, target.sigma_m});
    }
  }
  std::ranges::stable_sort(spots, std::greater(), [](const Spot& spot) { return spot.observations.size(); });
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (Spot& spot : spots) {
      if (!spot.observations.empty() && (points[i].kind == ControlPoint::Kind::target || points[i].kind == spot.kind))
        spot.may_be.push_back(i);
    }
    if (is_sought(points[i]) || points[i].observations.empty()) continue;
    spots.insert(spots.begin(),
                 {points[i].kind, position_of({.observations = points[i].observations}, poses), {}, {i}});
  }
  return spots;
}

struct Naming {
  std::vector<std::size_t> spot_of;  // For each point; SIZE_MAX for none.
  PointPairs pairs_m;
  double squared_error_m2 = 0;
};

/// Nearest first, each point and each spot once.
Naming naming_at(const Pose& world_from_scans, const std::vector<ControlPoint>& points, const std::vector<Spot>& spots,
                 double within_m) {
  std::vector<std::tuple<double, std::size_t, std::size_t>> near;
  for (std::size_t spot = 0; spot < spots.size(); ++spot) {
    const Vector3 position_m = world_from_scans * spots[spot].position_m;
    for (const std::size_t point : spots[spot].may_be) {
      const double squared_m2 = (position_m - points[point].position_m).squaredNorm();
      if (squared_m2 < within_m * within_m) near.emplace_back(squared_m2, point, spot);
    }
  }
  std::ranges::sort(near);
  Naming naming{std::vector<std::size_t>(points.size(), SIZE_MAX)};
  for (const auto& [squared_m2, point, spot] : near) {
    if (naming.spot_of[point] != SIZE_MAX || std::ranges::count(naming.spot_of, spot) > 0) continue;
    naming.spot_of[point] = spot;
    naming.pairs_m.emplace_back(spots[spot].position_m, points[point].position_m);
    naming.squared_error_m2 += squared_m2;
  }
  return naming;
}

/// Calls `use` with each smallest set of correspondences whose distances agree.
void for_each_base(const std::vector<ControlPoint>& points, const std::vector<Spot>& spots, bool is_level,
                   const std::function<void(const PointPairs&)>& use) {
  constexpr std::size_t kMostCorrespondences = 3000;
  PointPairs all_m;
  for (const Spot& spot : spots) {
    if (all_m.size() > kMostCorrespondences) break;
    for (const std::size_t point : spot.may_be) all_m.emplace_back(spot.position_m, points[point].position_m);
  }
  const auto agree = [&](std::size_t a, std::size_t b) {
    const Vector3 here_m = all_m[a].first - all_m[b].first;
    const Vector3 there_m = all_m[a].second - all_m[b].second;
    return here_m.norm() > 3 * kNamingToleranceM && std::abs(here_m.norm() - there_m.norm()) < kNamingToleranceM &&
           (!is_level || std::abs(here_m.z() - there_m.z()) < kNamingToleranceM);
  };
  for (std::size_t a = 0; a < all_m.size(); ++a) {
    std::vector<std::size_t> partners;
    for (std::size_t b = 0; b < a; ++b) {
      if (!agree(a, b)) continue;
      if (is_level) use({all_m[a], all_m[b]});
      for (const std::size_t c : partners) {
        if (agree(b, c)) use({all_m[a], all_m[b], all_m[c]});
      }
      if (!is_level) partners.push_back(b);
    }
  }
}

}  // namespace

TargetNaming name_targets(std::vector<ControlPoint>& points, const std::vector<std::vector<SurveyTarget>>& targets,
                          const std::vector<Pose>& poses, bool is_level) {
  constexpr double kBlunderReachM = 1;
  constexpr double kNoiseM2 = 1e-4;
  if (std::ranges::none_of(points, is_sought)) return TargetNaming::done;
  const std::vector<Spot> spots = spots_of(points, targets, poses);
  std::vector<Naming> best;  // All that name the most points.
  for_each_base(points, spots, is_level, [&](const PointPairs& base_m) {
    const Naming rough = naming_at(fit_pose(base_m, is_level), points, spots, 2 * kNamingToleranceM);
    if (rough.pairs_m.size() < std::max(base_m.size(), best.empty() ? 0 : best[0].pairs_m.size())) return;
    Naming naming = naming_at(fit_pose(rough.pairs_m, is_level), points, spots, kNamingToleranceM);
    std::erase_if(best, [&](const Naming& other) {
      return other.pairs_m.size() < naming.pairs_m.size() || other.spot_of == naming.spot_of;
    });
    if (best.empty() || best[0].pairs_m.size() == naming.pairs_m.size()) best.push_back(std::move(naming));
  });
  // Among many, a few will fit by chance.
  const std::size_t choices = std::min(points.size(), spots.size());
  const std::size_t fewest = choices > 6 ? 4 : (choices > 2 || !is_level ? 3 : 2);
  if (best.empty() || best[0].pairs_m.size() < fewest) return TargetNaming::no_fit;
  std::ranges::stable_sort(best, {}, &Naming::squared_error_m2);
  if (best.size() > 1 && best[1].squared_error_m2 < 9 * best[0].squared_error_m2 + kNoiseM2)
    return TargetNaming::ambiguous;
  const Naming naming = naming_at(fit_pose(best[0].pairs_m, is_level), points, spots, kBlunderReachM);
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!is_sought(points[i]) || naming.spot_of[i] == SIZE_MAX) continue;
    points[i].kind = spots[naming.spot_of[i]].kind;
    points[i].observations = spots[naming.spot_of[i]].observations;
  }
  return TargetNaming::done;
}

}  // namespace vestige::scan
