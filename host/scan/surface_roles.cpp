#include "host/scan/surface_roles.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>

#include "host/scan/downsample.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

using Plane = Eigen::Hyperplane<double, 3>;

/// By RANSAC, one after the other.
std::vector<Plane> large_planes(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals,
                                double voxel_m, double length_m) {
  constexpr int kMostRounds = 24;
  constexpr int kDraws = 12;
  constexpr std::size_t kFewestPoints = 25;
  constexpr double kLeastCosine = 0.9;
  std::vector<Plane> planes;
  std::vector<std::size_t> left(points_m.size());
  std::iota(left.begin(), left.end(), 0);
  const auto lies_on = [&](const Plane& plane, std::size_t i) {
    return plane.absDistance(points_m[i]) < 0.2 * voxel_m && plane.normal().dot(normals[i]) > kLeastCosine;
  };
  kernels::Random random(0);
  for (int round = 0; round < kMostRounds && left.size() >= kFewestPoints; ++round) {
    Plane plane(Vector3::UnitZ(), 0);
    for (std::ptrdiff_t draw = 0, most = -1; draw < kDraws; ++draw) {
      const std::size_t seed = left[random.below(left.size())];
      const Plane drawn(normals[seed], points_m[seed]);
      const std::ptrdiff_t count = std::ranges::count_if(left, [&](std::size_t i) { return lies_on(drawn, i); });
      if (count > most) std::tie(plane, most) = std::pair(drawn, count);
    }
    double variance_m2 = 0;
    std::size_t count = 0;
    for (int refit = 0; refit < 2; ++refit) {
      Eigen::Matrix4d moments = Eigen::Matrix4d::Zero();
      for (const std::size_t i : left) {
        const Eigen::Vector4d point = points_m[i].homogeneous();
        if (lies_on(plane, i)) moments += point * point.transpose();
      }
      count = static_cast<std::size_t>(moments(3, 3));
      if (count < kFewestPoints) break;
      moments /= static_cast<double>(count);
      const Vector3 mean_m = moments.topRightCorner<3, 1>();
      Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
      solver.computeDirect(moments.topLeftCorner<3, 3>() - mean_m * mean_m.transpose());
      const Vector3 normal = solver.eigenvectors().col(0);
      if (std::abs(normal.dot(plane.normal())) > kLeastCosine)
        plane = {normal * std::copysign(1, normal.dot(plane.normal())), mean_m};
      variance_m2 = solver.eigenvalues()[2];
    }
    if (count >= kFewestPoints && 12 * variance_m2 >= length_m * length_m) planes.push_back(plane);
    std::erase_if(left, [&](std::size_t i) { return lies_on(plane, i); });
  }
  return planes;
}

bool is_door(const Cluster& object, double voxel_m) {
  return object.width_m() < 1.15 && object.height_m() > 1.95 - voxel_m && object.height_m() < 2.2;
}

}  // namespace

// The floor takes the feet, and the voxels a little of the head.
bool is_person(const Cluster& object, double voxel_m) {
  return object.width_m() < 0.8 && object.height_m() > 1.4 - voxel_m && object.height_m() < 2;
}

std::vector<Cluster> clusters_of(const kernels::Points& points_m, const std::vector<std::size_t>& chosen,
                                 double gap_m) {
  VoxelNumbers numbers(chosen.size());
  std::vector<Vector3> cubes;
  std::vector<std::size_t> cube_of;
  for (const std::size_t point : chosen) {
    const Vector3 at = kernels::to_vector(points_m[point]) / gap_m;
    if (cube_of.emplace_back(numbers.number_of(at)) == cubes.size()) cubes.push_back(at);
  }
  std::vector<std::size_t> parent(cubes.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root_of = [&](std::size_t cube) {
    while (parent[cube] != cube) cube = parent[cube] = parent[parent[cube]];
    return cube;
  };
  for (std::size_t cube = 0; cube < cubes.size(); ++cube) {
    for (int i = 0; i < 13; ++i) {
      const Eigen::Vector3i step(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1);
      const std::size_t other = numbers.find(cubes[cube] + step.cast<double>());
      if (other < cubes.size()) parent[root_of(other)] = root_of(cube);
    }
  }
  std::vector<Cluster> clusters(cubes.size());
  for (std::size_t i = 0; i < chosen.size(); ++i) {
    Cluster& cluster = clusters[root_of(cube_of[i])];
    cluster.members.push_back(chosen[i]);
    cluster.bounds_m.extend(kernels::to_vector(points_m[chosen[i]]));
  }
  std::erase_if(clusters, [](const Cluster& cluster) { return cluster.members.empty(); });
  return clusters;
}

std::vector<SurfaceRole> surface_roles(const kernels::Points& points_m, const std::vector<Vector3>& coarse_m,
                                       const std::vector<Vector3>& coarse_normals, double voxel_m, double length_m) {
  const std::vector<Plane> planes = large_planes(coarse_m, coarse_normals, voxel_m, length_m);
  std::vector<SurfaceRole> roles(points_m.size(), SurfaceRole::plane);
  std::vector<std::size_t> off_planes;
  for (std::size_t i = 0; i < points_m.size(); ++i) {
    const Vector3 point_m = kernels::to_vector(points_m[i]);
    if (std::ranges::none_of(planes, [&](const Plane& plane) { return plane.absDistance(point_m) < 0.25 * voxel_m; }))
      off_planes.push_back(i);
  }
  for (const Cluster& object :
       clusters_of(points_m, off_planes, std::max(0.6 * voxel_m, std::min(0.15, 2 * voxel_m)))) {
    const SurfaceRole role =
        is_person(object, voxel_m) || is_door(object, voxel_m) ? SurfaceRole::movable : SurfaceRole::detail;
    for (const std::size_t point : object.members) roles[point] = role;
  }
  return roles;
}

}  // namespace vestige::scan
