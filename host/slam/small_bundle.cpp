#include <Eigen/Cholesky>
#include <numeric>
#include <span>

#include "host/geometry/se3.h"
#include "host/slam/bundle.h"
#include "kernels/runtime/parallel.h"

namespace vestige::slam {
namespace {

using Observations = std::span<const Bundle::Observation>;

/// For threads, and never within a point. Their number does not depend on the threads, so neither do the sums.
std::vector<Observations> parts_of(Observations left) {
  const std::size_t size = std::max<std::size_t>(left.size() / 4 + 1, 500);
  std::vector<Observations> parts;
  while (!left.empty()) {
    std::size_t end = std::min(size, left.size());
    while (end < left.size() && left[end].point == left[end - 1].point) ++end;
    parts.push_back(left.first(end));
    left = left.subspan(end);
  }
  return parts;
}

double cost_of(const Bundle& bundle, Observations observations) {
  constexpr double kBehindTheCamera = 1e4;
  double cost = 0;
  for (const auto& [camera, point, measured_px, weights] : observations) {
    const Vector3 seen_m = bundle.cameras_from_map[camera] * bundle.points_m[point];
    const double square = bundle.camera.is_ahead(seen_m)
                              ? (bundle.camera.measure(seen_m) - measured_px).cwiseProduct(weights).squaredNorm()
                              : kBehindTheCamera;
    cost += std::log(1 + square / kCauchySquaredScale);
  }
  return cost;
}

double cost_of(const Bundle& bundle, const std::vector<Observations>& parts) {
  std::vector<double> costs(parts.size());
  kernels::parallel_each(parts.size(), [&](std::size_t i) { costs[i] = cost_of(bundle, parts[i]); });
  return std::accumulate(costs.begin(), costs.end(), 0.0);
}

/// The normal equations of the free cameras, with each of some points eliminated as it is added.
class ReducedSystem {
 public:
  ReducedSystem(const Bundle& bundle, double damping)
      : bundle_(bundle),
        damping_(damping),
        hessian_(Eigen::MatrixXd::Zero(row_of(bundle.free_cameras), row_of(bundle.free_cameras))),
        gradient_(Eigen::VectorXd::Zero(hessian_.rows())) {}

  void add_points(Observations observations) {
    links_.reserve(observations.size());
    for (auto first = observations.begin(), end = first; first != observations.end(); first = end) {
      while (end != observations.end() && end->point == first->point) ++end;
      add_point({first, end});
    }
  }

  /// Moves the cameras, and the points of all the parts.
  static void step(std::vector<ReducedSystem>& parts, Bundle& bundle) {
    ReducedSystem& whole = parts.front();
    for (const ReducedSystem& part : std::span(parts).subspan(1)) {
      whole.hessian_ += part.hessian_;
      whole.gradient_ += part.gradient_;
    }
    whole.hessian_.diagonal().array() += whole.damping_ * whole.hessian_.diagonal().array() + 1e-6;
    const Eigen::VectorXd steps = whole.hessian_.llt().solve(-whole.gradient_);
    for (int i = 0; i < bundle.free_cameras; ++i)
      bundle.cameras_from_map[i] = geometry::retract(bundle.cameras_from_map[i], steps.segment<6>(row_of(i)));
    for (const ReducedSystem& part : parts) {
      for (const auto& [point, step_m] : part.own_steps_m_) bundle.points_m[point] += step_m;
      for (const Link& link : part.links_)
        bundle.points_m[link.point] -= link.coupling.transpose() * steps.segment<6>(row_of(link.camera));
    }
  }

 private:
  struct Link {
    int camera, point;
    Eigen::Matrix<double, 6, 3> coupling;  // Once its point is added, times the inverse of the point's block.
  };

  static Eigen::Index row_of(int camera) { return Eigen::Index{6} * camera; }

  void add_point(Observations observations) {
    const std::size_t first = links_.size();
    Eigen::Matrix3d own = Eigen::Matrix3d::Identity() * 1e-9;
    Vector3 own_gradient = Vector3::Zero();
    for (const auto& [camera, point, measured_px, weights] : observations) {
      const Pose& pose = bundle_.cameras_from_map[camera];
      const Vector3 seen_m = pose * bundle_.points_m[point];
      if (!bundle_.camera.is_ahead(seen_m)) continue;
      Vector3 error = (bundle_.camera.measure(seen_m) - measured_px).cwiseProduct(weights);
      const double root = 1 / std::sqrt(1 + error.squaredNorm() / kCauchySquaredScale);
      error *= root;
      const Eigen::Matrix3d by_seen = (weights * root).asDiagonal() * bundle_.camera.jacobian(seen_m);
      const Eigen::Matrix3d by_point = by_seen * pose.linear();
      own += by_point.transpose() * by_point;
      own_gradient += by_point.transpose() * error;
      if (camera >= bundle_.free_cameras) continue;
      const Eigen::Matrix<double, 6, 3> by_step = geometry::twist_jacobian(by_seen, seen_m).transpose();
      hessian_.block<6, 6>(row_of(camera), row_of(camera)) += by_step.lazyProduct(by_step.transpose());
      gradient_.segment<6>(row_of(camera)) += by_step * error;
      links_.push_back({camera, point, by_step * by_point});
    }
    own.diagonal() *= 1 + damping_;
    eliminate(own.inverse(), own_gradient, observations.front().point, first);
  }

  /// Only the lower triangle is kept.
  void eliminate(const Eigen::Matrix3d& inverse, const Vector3& own_gradient, int point, std::size_t first) {
    own_steps_m_.emplace_back(point, -inverse * own_gradient);
    for (std::size_t i = first; i < links_.size(); ++i) {
      const Eigen::Matrix<double, 6, 3> coupling = links_[i].coupling;
      links_[i].coupling = coupling * inverse;
      const Eigen::Index row = row_of(links_[i].camera);
      gradient_.segment<6>(row) -= links_[i].coupling * own_gradient;
      for (std::size_t j = first; j <= i; ++j) {
        const Eigen::Index other = row_of(links_[j].camera);
        if (row >= other) hessian_.block<6, 6>(row, other) -= coupling.lazyProduct(links_[j].coupling.transpose());
        if (row < other) hessian_.block<6, 6>(other, row) -= links_[j].coupling.lazyProduct(coupling.transpose());
      }
    }
  }

  const Bundle& bundle_;
  double damping_;
  Eigen::MatrixXd hessian_;
  Eigen::VectorXd gradient_;
  std::vector<std::pair<int, Vector3>> own_steps_m_;  // Of each point, were the cameras to stay.
  std::vector<Link> links_;
};

}  // namespace

void solve_small_bundle(Bundle& bundle, int iterations) {
  const std::vector<Observations> parts = parts_of(bundle.observations);
  if (parts.empty()) return;
  double cost = cost_of(bundle, parts);
  double damping = 1e-5;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    std::vector<Pose> cameras_from_map = bundle.cameras_from_map;
    std::vector<Vector3> points_m = bundle.points_m;
    std::vector<ReducedSystem> systems(parts.size(), {bundle, damping});
    kernels::parallel_each(parts.size(), [&](std::size_t i) { systems[i].add_points(parts[i]); });
    ReducedSystem::step(systems, bundle);
    const double before = cost;
    cost = cost_of(bundle, parts);
    if (cost < before) {
      if (before - cost < 1e-3 * before) return;
      damping /= 3;
      continue;
    }
    bundle.cameras_from_map = std::move(cameras_from_map);
    bundle.points_m = std::move(points_m);
    cost = before;
    damping *= 100;
  }
}

}  // namespace vestige::slam
