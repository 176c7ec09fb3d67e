#include "host/plan/view_score.h"

#include <algorithm>

#include "host/plan/viewing.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::plan {

ViewScorer::ViewScorer(const Target& target, std::vector<Surfel> points, const Camera& camera, Sightlines& sightlines,
                       const kernels::Backend& backend)
    : points_(std::move(points)),
      covered_(points_.size()),
      box_from_world_(target.box.world_from_box().inverse()),
      camera_(camera),
      sightlines_(sightlines) {
  kernels::Points query_m;
  for (const Surfel& point : points_) {
    query_m.push_back(kernels::to_float3(point.position_m));
    extent_m_.extend(box_from_world_ * point.position_m);
  }
  gp_ = backend.gp_solver(query_m);
  // About the gap between rays when the whole target is in view. Hits lie on voxel faces, up to a voxel off the
  // surface.
  const double length_m = std::max(extent_m_.sizes().maxCoeff() / kRaysPerSide, 3 * sightlines.voxel_m());
  hyperparameters_ = {.length_m = static_cast<float>(length_m), .signal = 1, .noise = 0.2f};
}

/// A grid over the part of the picture that the target may fill, so that few rays are spent beside it.
void ViewScorer::add_rays(const Pose& world_from_camera) {
  const Pose camera_from_box = (box_from_world_ * world_from_camera).inverse();
  const Eigen::AlignedBox2d picture(Vector2::Zero(), Vector2(camera_.width - 1, camera_.height - 1));
  Eigen::AlignedBox2d window;
  for (int corner = 0; corner < 8; ++corner) {
    const auto pixel = project(camera_, camera_from_box * extent_m_.corner(static_cast<Bounds::CornerType>(corner)));
    window.extend(pixel ? Eigen::AlignedBox2d(*pixel) : picture);
  }
  window = window.intersects(picture) ? window.intersection(picture) : picture;
  const Eigen::Matrix3d direction_from_pixel = world_from_camera.linear() * camera_.intrinsics().inverse();
  const double reach_m =
      (camera_from_box * extent_m_.center()).norm() + extent_m_.diagonal().norm() / 2 + sightlines_.voxel_m();
  for (int row = 0; row < kRaysPerSide; ++row) {
    for (int column = 0; column < kRaysPerSide; ++column) {
      const Vector2 pixel = window.min() + window.sizes().cwiseProduct(Vector2(column, row)) / (kRaysPerSide - 1);
      rays_.push_back(kernels::to_float3(world_from_camera.translation()),
                      kernels::to_float3((direction_from_pixel * pixel.homogeneous()).normalized()),
                      static_cast<float>(reach_m));
    }
  }
}

Vector3 ViewScorer::hit_m(std::size_t ray) const {
  return kernels::to_vector(rays_.origin_m[ray]) + kernels::to_vector(rays_.direction[ray]) * hits_.distance_m[ray];
}

/// A ray that an obstacle stopped gives its 0 where it would have met the target, since that is the part it hides.
void ViewScorer::add_samples(std::size_t view) {
  for (std::size_t ray = view * kRaysPerView; ray < (view + 1) * kRaysPerView; ++ray) {
    if (hits_.kind[ray] == kernels::kHitTarget) swarm_.add_sample(kernels::to_float3(hit_m(ray)), 1);
    if (hits_.kind[ray] != kernels::kHitObstacle) continue;
    const Vector3 origin_m = kernels::to_vector(rays_.origin_m[ray]);
    const Vector3 direction = kernels::to_vector(rays_.direction[ray]);
    const Eigen::Array3d from_m = box_from_world_ * origin_m;
    const Eigen::Array3d along = box_from_world_.linear() * direction;
    const Eigen::Array3d low_m = (extent_m_.min().array() - from_m) / along;
    const Eigen::Array3d high_m = (extent_m_.max().array() - from_m) / along;
    const double enter_m = low_m.min(high_m).maxCoeff();
    if (enter_m > hits_.distance_m[ray] && enter_m <= low_m.max(high_m).minCoeff()) {
      swarm_.add_sample(kernels::to_float3(origin_m + direction * enter_m), 0);
    }
  }
  swarm_.end_view();
}

/// Eq. 2 and 3, from the outermost columns and rows of rays that hit the target.
double ViewScorer::discount(std::size_t view, const Pose& world_from_camera, const ScoreOptions& options) const {
  const Pose camera_from_world = world_from_camera.inverse();
  const Vector2 fov_rad(camera_.horizontal_fov_rad, camera_.vertical_fov_rad());
  const auto scale = [&](double fill) {
    return fill <= options.wanted_fill ? options.too_small(fill) : options.too_large(fill);
  };
  double distortion = 1;
  Vector2 fill;
  for (int axis = 0; axis < 2; ++axis) {
    std::vector<Vector3> line_centers_m;
    for (std::size_t line = 0; line < kRaysPerSide; ++line) {
      Eigen::Vector4d sum_m = Eigen::Vector4d::Zero();
      for (std::size_t i = 0; i < kRaysPerSide; ++i) {
        const std::size_t ray = view * kRaysPerView + (axis == 0 ? i * kRaysPerSide + line : line * kRaysPerSide + i);
        if (hits_.kind[ray] == kernels::kHitTarget) sum_m += (camera_from_world * hit_m(ray)).homogeneous();
      }
      if (sum_m.w() > 0) line_centers_m.emplace_back(sum_m.hnormalized());
    }
    if (line_centers_m.size() < 2) return 0;
    const Vector3& first_m = line_centers_m.front();
    const Vector3& last_m = line_centers_m.back();
    distortion *=
        options.distortion(std::abs(last_m.norm() - first_m.norm()) / std::max((last_m - first_m).norm(), 1e-9));
    fill[axis] = (std::atan2(last_m[axis], last_m.z()) - std::atan2(first_m[axis], first_m.z())) / fov_rad[axis];
  }
  return distortion * (options.whole_and_square ? scale(fill.maxCoeff()) : scale(fill.x()) * scale(fill.y()));
}

/// Eq. 9, with the posterior clamped and only gains counted, so that what is covered already cannot subtract.
double ViewScorer::gain(std::size_t view, const Pose& world_from_camera, const ScoreOptions& options) const {
  double sum = 0;
  for (std::size_t i = 0; i < points_.size(); ++i) {
    if (covered_[i] || !is_framed(camera_, world_from_camera, points_[i])) continue;
    const double cosine = points_[i].normal.dot(world_from_camera.linear().col(2));
    sum += std::clamp(means_[view * points_.size() + i], 0.0f, 1.0f) * (options.whole_and_square ? cosine * cosine : 1);
  }
  return sum / static_cast<double>(points_.size());
}

std::vector<double> ViewScorer::score(const std::vector<Pose>& world_from_cameras, const ScoreOptions& options) {
  rays_.clear();
  swarm_.clear();
  for (const Pose& pose : world_from_cameras) add_rays(pose);
  sightlines_.raycaster().cast(rays_, hits_);
  for (std::size_t view = 0; view < world_from_cameras.size(); ++view) add_samples(view);
  gp_->posterior_means(swarm_, hyperparameters_, means_);
  std::vector<double> scores(world_from_cameras.size());
  kernels::parallel_each(scores.size(), [&](std::size_t view) {
    scores[view] = discount(view, world_from_cameras[view], options) * gain(view, world_from_cameras[view], options);
  });
  return scores;
}

bool ViewScorer::cover(const Pose& world_from_camera, double least_gain) {
  const std::vector<bool> covered_before = covered_;
  const double before = coverage();
  const std::vector<bool> open = sightlines_.open_from(world_from_camera.translation(), points_);
  for (std::size_t i = 0; i < points_.size(); ++i) {
    if (open[i] && is_framed(camera_, world_from_camera, points_[i])) covered_[i] = true;
  }
  if (coverage() - before >= least_gain) return true;
  covered_ = covered_before;
  return false;
}

double ViewScorer::coverage() const {
  return static_cast<double>(std::count(covered_.begin(), covered_.end(), true)) / static_cast<double>(points_.size());
}

std::vector<Surfel> ViewScorer::uncovered() const {
  std::vector<Surfel> left;
  for (std::size_t i = 0; i < points_.size(); ++i) {
    if (!covered_[i]) left.push_back(points_[i]);
  }
  return left;
}

}  // namespace vestige::plan
