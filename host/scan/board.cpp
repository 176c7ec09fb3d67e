#include "host/scan/board.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <span>

#include "host/scan/downsample.h"
#include "host/scan/icp.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

constexpr int kPatchNeighbours = 24;

/// At the points' mean, with z across their plane.
Pose plane_frame(const std::vector<Vector3>& points_m) {
  Vector3 mean_m = Vector3::Zero();
  for (const Vector3& point_m : points_m) mean_m += point_m / static_cast<double>(points_m.size());
  Eigen::Matrix3d scatter = Eigen::Matrix3d::Zero();
  for (const Vector3& point_m : points_m) scatter += (point_m - mean_m) * (point_m - mean_m).transpose();
  const Eigen::Matrix3d axes = Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>().computeDirect(scatter).eigenvectors();
  Pose frame(Eigen::Translation3d{mean_m});
  frame.linear() << axes.col(2), axes.col(0).cross(axes.col(2)), axes.col(0);
  return frame;
}

/// Cuts a cloud into connected flat patches. A board is a small part of a scan, so each RANSAC draws from one
/// neighbourhood, and its plane then grows.
class Patches {
 public:
  Patches(std::vector<Vector3> points_m, double reach_m, double thickness_m, const kernels::Backend& backend)
      : points_m_(std::move(points_m)), thickness_m_(thickness_m), is_taken_(points_m_.size()) {
    const kernels::Points floats = kernels::to_points(points_m_, middle_of(points_m_));
    backend.point_index(floats)->find_nearest(floats, kPatchNeighbours, static_cast<float>(reach_m), near_);
  }

  [[nodiscard]] std::size_t size() const { return points_m_.size(); }

  /// Empty if `seed` is in a patch already, or is not on a plane.
  std::vector<Vector3> grow_from(std::size_t seed, kernels::Random& random) {
    auto plane = is_taken_[seed] ? std::nullopt : draw_plane(seed, random);
    if (!plane) return {};
    std::vector<std::size_t> members = {seed};
    std::vector<Vector3> patch_m = {points_m_[seed]};
    is_taken_[seed] = true;
    for (std::size_t next = 0, refit_at = kPatchNeighbours; next < members.size(); ++next) {
      for (const int other : neighbours_of(members[next])) {
        if (other < 0 || is_taken_[other] || plane->absDistance(points_m_[other]) > thickness_m_) continue;
        is_taken_[other] = true;
        members.push_back(other);
        patch_m.push_back(points_m_[other]);
      }
      if (members.size() < refit_at) continue;
      const Pose frame = plane_frame(patch_m);
      plane = Plane(frame.linear().col(2), frame.translation());
      refit_at = 3 * members.size() / 2;
    }
    return patch_m;
  }

 private:
  using Plane = Eigen::Hyperplane<double, 3>;

  [[nodiscard]] std::span<const std::int32_t> neighbours_of(std::size_t point) const {
    return {&near_.index[point * kPatchNeighbours], kPatchNeighbours};
  }

  std::optional<Plane> draw_plane(std::size_t seed, kernels::Random& random) const {
    constexpr int kPlaneDraws = 20;
    std::vector<Vector3> near_m;
    for (const int other : neighbours_of(seed)) {
      if (other >= 0 && !is_taken_[other]) near_m.push_back(points_m_[other]);
    }
    std::optional<Plane> best;
    double least = 0.3 * static_cast<double>(near_m.size());
    for (int draw = 0; draw < kPlaneDraws && 2 * near_m.size() >= kPatchNeighbours; ++draw) {
      const Vector3 first_m = near_m[random.below(near_m.size())] - points_m_[seed];
      const Vector3 across = first_m.cross(near_m[random.below(near_m.size())] - points_m_[seed]);
      if (across.isZero(0)) continue;
      const Plane plane(across.normalized(), points_m_[seed]);
      double cost = 0;
      for (const Vector3& point_m : near_m)
        cost += std::min(std::pow(plane.absDistance(point_m) / thickness_m_, 2), 1.0);
      if (cost < least) std::tie(best, least) = std::pair{plane, cost};
    }
    return best;
  }

  std::vector<Vector3> points_m_;
  double thickness_m_;
  std::vector<bool> is_taken_;
  kernels::Neighbours near_;
};

/// Only the outline can tell where on its plane the board lies. Points within it would just hold ICP back.
kernels::Points outline_of(const Vector2& size_m) {
  constexpr int kPerSide = 100;
  kernels::Points outline;
  for (int i = 0; i < kPerSide; ++i) {
    const double along = (i + 0.5) / kPerSide - 0.5;
    for (const double edge : {-0.5, 0.5}) {
      outline.push_back(kernels::to_float3({along * size_m.x(), edge * size_m.y(), 0}));
      outline.push_back(kernels::to_float3({edge * size_m.x(), along * size_m.y(), 0}));
    }
  }
  return outline;
}

/// Returns the board's pose and the outline's RMS distance from the points.
std::pair<Pose, double> fit_board(const std::vector<Vector3>& all_m, const Pose& patch, const Vector2& size_m,
                                  double thickness_m, const kernels::Backend& backend) {
  const auto near_plane = [&](const Pose& frame) {
    const Pose inverse = frame.inverse();
    std::vector<Vector3> near_m;
    for (const Vector3& point_m : all_m) {
      const Vector3 local_m = inverse * point_m;
      if (std::abs(local_m.z()) < thickness_m && local_m.norm() < 0.6 * size_m.norm()) near_m.push_back(local_m);
    }
    return near_m;
  };
  std::vector<Vector3> flat_m = near_plane(patch);
  if (flat_m.empty()) return {patch, INFINITY};
  for (Vector3& point_m : flat_m) point_m.z() = 0;
  const auto points = backend.point_index(kernels::to_points(flat_m));
  const auto model = backend.point_index(outline_of(size_m));
  const double side_m = size_m.minCoeff();
  IcpOptions options{IcpMetric::point_to_point, side_m, side_m, 60, 1e-5 * side_m};
  std::optional<IcpResult> best;
  for (int start_deg = 0; start_deg < 180; start_deg += 30) {
    const IcpResult fit =
        align(*model, *points, Pose(Eigen::AngleAxisd(radians(start_deg), Vector3::UnitZ())), options);
    if (!best || fit.system.residual_m < best->system.residual_m) best = fit;
  }
  return {patch * best->target_from_source, best->system.residual_m};
}

}  // namespace

std::vector<Pose> find_boards(const std::vector<Vector3>& points_m, const Vector2& size_m,
                              const kernels::Backend& backend, std::uint64_t seed) {
  constexpr std::size_t kFewestPoints = 40;
  const double side_m = size_m.minCoeff();
  const double thickness_m = 0.03 * side_m;
  Patches patches(downsample(points_m, side_m / 25).points_m, side_m / 4, thickness_m, backend);
  kernels::Random random(seed);
  std::vector<std::pair<double, Pose>> found;
  for (std::size_t i = 0; i < patches.size(); ++i) {
    const std::vector<Vector3> patch_m = patches.grow_from(i, random);
    if (patch_m.size() < kFewestPoints) continue;
    const Pose patch = plane_frame(patch_m);
    // Half of a rectangle lies within about 0.4 sqrt(area) of its centre.
    if (std::abs(std::log(spread_of(patch_m, patch.translation()) / (0.42 * std::sqrt(size_m.prod())))) > 0.3) continue;
    const auto [board, residual_m] = fit_board(points_m, patch, size_m, thickness_m, backend);
    std::vector<Vector3> within_m;
    std::ranges::copy_if(patch_m, std::back_inserter(within_m), [&, inverse = board.inverse()](const Vector3& point_m) {
      return ((inverse * point_m).head<2>().array().abs() < size_m.array() / 2 + thickness_m).all();
    });
    if (!(residual_m < 0.06 * side_m) || 5 * within_m.size() < 4 * patch_m.size()) continue;
    // The stand may have tilted the patch's plane, so the board's own points have the last word.
    const Pose plane = plane_frame(within_m);
    const Vector3 normal = plane.linear().col(2);
    const Vector3 x = (board.linear().col(0) - normal * normal.dot(board.linear().col(0))).normalized();
    Pose pose(
        Eigen::Translation3d(board.translation() - normal * normal.dot(board.translation() - plane.translation())));
    pose.linear() << x, normal.cross(x), normal;
    found.emplace_back(residual_m, pose);
  }
  std::ranges::stable_sort(found, {}, &std::pair<double, Pose>::first);
  std::vector<Pose> poses(found.size());
  std::ranges::transform(found, poses.begin(), &std::pair<double, Pose>::second);
  return poses;
}

}  // namespace vestige::scan
