#include "host/scan/survey_targets.h"

#include <map>

#include "host/scan/brightness.h"
#include "host/scan/downsample.h"
#include "host/scan/target_fit.h"
#include "kernels/nearest/nearest.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

using Kind = ControlPoint::Kind;
using Guesses = std::vector<std::pair<Kind, TargetFit>>;

constexpr double kSearchVoxelM = 0.02;

/// A scan with one of its own points in each voxel. A centroid would blur a chequer, and sink into a sphere.
struct SearchCloud {
  SearchCloud(const Cloud& cloud, const Vector3& origin_m)
      : scan(cloud),
        brightness(cloud),
        middle_m(origin_m),
        sources(downsample(cloud.points_m, kSearchVoxelM).first_source) {
    for (const std::size_t source : sources) points_m.push_back(kernels::to_float3(scan.points_m[source] - middle_m));
  }

  [[nodiscard]] Eigen::Vector4d in_scan(std::size_t point) const {
    const float value = brightness.is_known() ? brightness.at(point) : 0;
    return (Eigen::Vector4d() << scan.points_m[point], std::isfinite(value) ? value : 0).finished();
  }

  const Cloud& scan;
  Brightness brightness;
  Vector3 middle_m;
  std::vector<std::size_t> sources;
  kernels::Points points_m;
};

/// One for each small cube in which any point's neighbours suggest a centre.
Guesses guess_targets(const SearchCloud& cloud, Kind kind, const kernels::Backend& backend) {
  constexpr std::size_t kPointsPerBatch = 1 << 16;
  constexpr std::size_t kPointsPerTask = 1024;
  constexpr int kNeighbours = kernels::kMaxNeighbours;
  const auto index = backend.point_index(cloud.points_m);
  Guesses guesses;
  std::array<Centroids, 2> taken = {Centroids(1.5 * kSearchVoxelM), Centroids(kSearchVoxelM)};
  kernels::Points batch;
  kernels::Neighbours near;
  for (std::size_t first = 0; first < cloud.points_m.size(); first += batch.size()) {
    batch.resize(std::min(kPointsPerBatch, cloud.points_m.size() - first));
    for (std::size_t i = 0; i < batch.size(); ++i) batch.set(i, cloud.points_m[first + i]);
    index->find_nearest(batch, kNeighbours, static_cast<float>(kLargestTargetRadiusM), near);
    std::vector<Guesses> found(kernels::divide_up(batch.size(), kPointsPerTask));
    kernels::parallel_chunks(batch.size(), kPointsPerTask, [&](std::size_t begin, std::size_t end) {
      Guesses& own = found[begin / kPointsPerTask];
      TargetPoints nearest;
      for (std::size_t i = begin; i < end; ++i) {
        nearest.clear();
        for (std::size_t k = i * kNeighbours; k < (i + 1) * kNeighbours && near.index[k] >= 0; ++k)
          nearest.push_back(cloud.in_scan(cloud.sources[near.index[k]]));
        if (const auto sphere = kind != Kind::chequer ? guess_sphere(nearest) : std::nullopt)
          own.emplace_back(Kind::sphere, *sphere);
        if (kind == Kind::sphere || !cloud.brightness.is_known()) continue;
        if (const auto chequer = guess_chequer(nearest)) own.emplace_back(Kind::chequer, *chequer);
      }
    });
    for (const Guesses& some : found) {
      std::ranges::copy_if(some, std::back_inserter(guesses), [&](const auto& guess) {
        return taken.at(guess.first == Kind::sphere ? 0 : 1).add(guess.second.center_m);
      });
    }
  }
  return guesses;
}

std::optional<TargetFit> fit_target(Kind kind, const TargetPoints& around, const TargetFit& guess) {
  return kind == Kind::sphere ? fit_sphere(around, guess) : fit_chequer(around, guess);
}

bool is_around(const TargetFit& target, const Vector3& point_m) {
  return (point_m - target.center_m).squaredNorm() < std::pow(kTargetReach * target.radius_m, 2);
}

/// The guesses that hold in the search cloud, each target once.
Guesses confirmed(const SearchCloud& cloud, const Guesses& guesses) {
  constexpr std::size_t kMostTargets = 500;  // A tiled floor has a chequer at every corner.
  using Cube = std::array<std::int64_t, 3>;
  const auto cube_of = [](const Vector3& point_m) {
    const Vector3 at = point_m / (kTargetReach * kLargestTargetRadiusM);
    return Cube{kernels::floor_to_whole(at.x()), kernels::floor_to_whole(at.y()), kernels::floor_to_whole(at.z())};
  };
  std::map<Cube, std::vector<std::size_t>> cubes;
  for (const std::size_t source : cloud.sources) cubes[cube_of(cloud.scan.points_m[source])].push_back(source);
  std::vector<std::optional<TargetFit>> fits(guesses.size());
  kernels::parallel_each(guesses.size(), [&](std::size_t i) {
    const auto& [kind, guess] = guesses[i];
    const Cube own = cube_of(guess.center_m);
    TargetPoints around;
    for (int step = 0; step < 27; ++step) {
      const auto cube = cubes.find({own[0] + step % 3 - 1, own[1] + step / 3 % 3 - 1, own[2] + step / 9 - 1});
      if (cube == cubes.end()) continue;
      for (const std::size_t point : cube->second) {
        if (is_around(guess, cloud.scan.points_m[point])) around.push_back(cloud.in_scan(point));
      }
    }
    fits[i] = fit_target(kind, around, guess);
  });
  Guesses distinct;
  for (std::size_t i = 0; i < fits.size() && distinct.size() < kMostTargets; ++i) {
    const std::optional<TargetFit>& fit = fits[i];
    if (!fit) continue;
    const auto is_same = [center_m = fit->center_m](const auto& other) {
      return (other.second.center_m - center_m).norm() < other.second.radius_m;
    };
    if (std::ranges::none_of(distinct, is_same)) distinct.emplace_back(guesses[i].first, *fit);
  }
  return distinct;
}

}  // namespace

std::vector<SurveyTarget> find_targets(const Cloud& scan, ControlPoint::Kind kind, const kernels::Backend& backend) {
  if (scan.points_m.empty()) return {};
  const SearchCloud cloud(scan, middle_of(scan.points_m));
  const Guesses found = confirmed(cloud, guess_targets(cloud, kind, backend));
  std::vector<SurveyTarget> targets(found.size());
  kernels::parallel_each(found.size(), [&](std::size_t i) {
    const auto& [own_kind, rough] = found[i];
    TargetPoints around;
    for (std::size_t point = 0; point < scan.points_m.size(); ++point) {
      if (is_around(rough, scan.points_m[point])) around.push_back(cloud.in_scan(point));
    }
    const TargetFit fit = fit_target(own_kind, around, rough).value_or(rough);
    targets[i] = {own_kind, fit.center_m, fit.sigma_m};
  });
  return targets;
}

}  // namespace vestige::scan
