#include "host/locate/locator_map.h"

#include "host/map/distance_field.h"
#include "host/map/voxel_set.h"
#include "host/scan/downsample.h"
#include "kernels/runtime/eigen.h"
#include "vestige/error.h"

namespace vestige::locate {
namespace {

constexpr double kScanWeight = 30;
constexpr double kRangefinderWeight = 2;

Bounds bounds_of_surface(const std::vector<Surfel>& surface) {
  if (surface.empty()) throw InputError("the site has no surface to localise against");
  Bounds bounds_m;
  for (const Surfel& surfel : surface) bounds_m.extend(surfel.position_m);
  return bounds_m;
}

kernels::DistanceField field_round(const std::vector<Surfel>& surface, const Bounds& bounds_m) {
  constexpr double kVoxelM = 0.1;
  constexpr double kBorderM = 1;
  std::vector<kernels::Int3> solid(surface.size());
  std::ranges::transform(surface, solid.begin(), [](const Surfel& surfel) {
    const VoxelIndex voxel = map::voxel_at(surfel.position_m, kVoxelM);
    return kernels::Int3{voxel[0], voxel[1], voxel[2]};
  });
  const double z_m = bounds_m.min().z();
  return map::make_distance_field(
      solid, kVoxelM, {bounds_m.min().array() - kBorderM, bounds_m.max().array() + kBorderM},
      {.open_border = true,
       .band = bounds_m.sizes().z() == 0 ? std::optional(map::Band{z_m - 1, z_m + 1}) : std::nullopt});
}

kernels::Points places_of(const std::vector<Surfel>& surface) {
  kernels::Points points_m;
  points_m.resize(surface.size());
  for (std::size_t i = 0; i < surface.size(); ++i) points_m.set(i, kernels::to_float3(surface[i].position_m));
  return points_m;
}

}  // namespace

std::vector<kernels::BeamEnd> weighted_beams(const LaserScan& scan, std::size_t most) {
  const std::size_t count = std::min(most, scan.ends_m.size());
  const auto weight = static_cast<float>(std::min(1.0, kScanWeight / static_cast<double>(count + 1)));
  std::vector<kernels::BeamEnd> beams(count);
  for (std::size_t i = 0; i < count; ++i)
    beams[i] = {kernels::to_float3(scan.ends_m[i * scan.ends_m.size() / count]), weight};
  for (const Vector3& end_m : scan.vertical_m) beams.push_back({kernels::to_float3(end_m), kRangefinderWeight});
  return beams;
}

LocatorMap::LocatorMap(std::vector<Surfel> surface, const kernels::Backend& backend)
    : surface_(std::move(surface)),
      bounds_m_(bounds_of_surface(surface_)),
      field_(field_round(surface_, bounds_m_)),
      scorer_(std::make_unique<kernels::FailoverScorer>(backend, field_)),
      index_(kernels::make_cpu_point_index(places_of(surface_))) {}

kernels::PointIndex& LocatorMap::surface_index() {
  constexpr int kNeighbours = 12;
  if (!has_normals_) index_->estimate_normals(kNeighbours, {});
  has_normals_ = true;
  return *index_;
}

double LocatorMap::distance_m(const Vector3& point_m) const {
  const auto node = [&](double at_m, float first_m, int size) {
    return static_cast<std::size_t>(std::clamp<double>(std::round((at_m - first_m) / field_.spacing_m), 0, size - 1));
  };
  const auto& [first_m, spacing_m, size, centimetres] = field_;
  return 0.01 *
         centimetres[(node(point_m.z(), first_m.z, size.z) * size.y + node(point_m.y(), first_m.y, size.y)) * size.x +
                     node(point_m.x(), first_m.x, size.x)];
}

const std::vector<float>& LocatorMap::misfits_m2(const std::vector<LevelPose>& poses,
                                                 const std::vector<kernels::BeamEnd>& beams, double cap_m) {
  particles_.position_m.resize(poses.size());
  particles_.cos_yaw.resize(poses.size());
  particles_.sin_yaw.resize(poses.size());
  for (std::size_t i = 0; i < poses.size(); ++i) {
    particles_.position_m.set(i, kernels::to_float3(poses[i].position_m));
    particles_.cos_yaw[i] = std::cos(static_cast<float>(poses[i].yaw_rad));
    particles_.sin_yaw[i] = std::sin(static_cast<float>(poses[i].yaw_rad));
  }
  scorer_->score(particles_, beams, static_cast<float>(cap_m), misfits_m2_);
  return misfits_m2_;
}

ScanFit LocatorMap::fit(const std::vector<kernels::BeamEnd>& beams, const LevelPose& start, const PoseBelief& prior) {
  constexpr int kMostRounds = 15;
  constexpr double kBeamNoiseM = 0.03;
  constexpr double kOnSurfaceM = 0.08;
  constexpr double kLeastCosine = 0.08;  // A beam cannot have ended on a surface that it runs along.
  constexpr float kReachM = 0.6f;
  const Eigen::Matrix4d prior_information = prior.covariance.inverse();
  ScanFit fit{{start, prior.covariance}};
  LevelPose& pose = fit.belief.mean;
  double scale_m = std::clamp(3 * std::sqrt(prior.covariance(0, 0)), kOnSurfaceM, 0.25);
  query_m_.resize(beams.size());
  for (int round = 0; round < kMostRounds; ++round) {
    const Eigen::Matrix3d turn = pose.rotation().toRotationMatrix();
    for (std::size_t i = 0; i < beams.size(); ++i)
      query_m_.set(i, kernels::to_float3(pose.position_m + turn * kernels::to_vector(beams[i].end_m)));
    index_->find_nearest(query_m_, 1, kReachM, neighbours_);
    const Vector3 strayed_m = pose.position_m - prior.mean.position_m;
    Eigen::Matrix4d information = prior_information;
    Eigen::Vector4d gradient =
        prior_information * Eigen::Vector4d(strayed_m.x(), strayed_m.y(), strayed_m.z(),
                                            LevelPose::wrapped(pose.yaw_rad - prior.mean.yaw_rad));
    double on_surface = 0;
    double all = 1e-9;
    for (std::size_t i = 0; i < beams.size(); ++i) {
      all += beams[i].weight;
      if (neighbours_.index[i] < 0) continue;
      const Surfel& surfel = surface_[neighbours_.index[i]];
      const Vector3 beam_m = turn * kernels::to_vector(beams[i].end_m);
      const Vector3 offset_m = pose.position_m + beam_m - surfel.position_m;
      const double error_m = surfel.normal.dot(offset_m);
      const double beside_m = std::max(0.0, (offset_m - error_m * surfel.normal).norm() - 2 * surfel.radius_m);
      const double miss_m2 = error_m * error_m + beside_m * beside_m;
      on_surface += beams[i].weight * std::exp(-miss_m2 / (2 * kOnSurfaceM * kOnSurfaceM));
      if (std::abs(surfel.normal.dot(beam_m)) < kLeastCosine * beam_m.norm()) continue;
      const double weight = beams[i].weight / std::pow((1 + miss_m2 / (scale_m * scale_m)) * kBeamNoiseM, 2);
      const Eigen::Vector4d slope(surfel.normal.x(), surfel.normal.y(), surfel.normal.z(),
                                  beam_m.cross(surfel.normal).z());
      information += weight * slope * slope.transpose();
      gradient += weight * error_m * slope;
    }
    fit.share = on_surface / all;
    fit.belief.covariance = information.inverse();
    const Eigen::Vector4d step = -fit.belief.covariance * gradient;
    pose = {pose.position_m + step.head<3>(), LevelPose::wrapped(pose.yaw_rad + step[3])};
    if (scale_m == kOnSurfaceM && step.head<3>().norm() + 5 * std::abs(step[3]) < 0.003) break;
    scale_m = std::max(kOnSurfaceM, 0.75 * scale_m);
  }
  return fit;
}

std::vector<Surfel> outline_of(const std::vector<Vector3>& points_m, const kernels::Backend& backend) {
  constexpr double kSpacingM = 0.05;
  constexpr int kNeighbours = 16;
  const std::vector<Vector3> even_m = scan::downsample(points_m, kSpacingM).points_m;
  const kernels::Points packed_m = kernels::to_points(even_m);
  kernels::Neighbours near;
  backend.point_index(packed_m)->find_nearest(packed_m, kNeighbours, 5 * kSpacingM, near);
  std::vector<Surfel> outline;
  for (std::size_t i = 0; i < even_m.size(); ++i) {
    double count = 0;
    Vector2 sum_m = Vector2::Zero();
    Eigen::Matrix2d squares_m2 = Eigen::Matrix2d::Zero();
    for (int k = 0; k < kNeighbours && near.index[i * kNeighbours + k] >= 0; ++k, ++count) {
      const Vector2 offset_m = (even_m[near.index[i * kNeighbours + k]] - even_m[i]).head<2>();
      sum_m += offset_m;
      squares_m2 += offset_m * offset_m.transpose();
    }
    if (count < 2) continue;
    squares_m2 -= sum_m * sum_m.transpose() / count;
    const double along_rad = std::atan2(2 * squares_m2(0, 1), squares_m2(0, 0) - squares_m2(1, 1)) / 2;
    const Vector3 normal(-std::sin(along_rad), std::cos(along_rad), 0);
    // Onto the middle of a wall that many scans have drawn thick.
    Vector3 position_m = even_m[i] + normal * normal.head<2>().dot(sum_m / count);
    position_m.z() = points_m.front().z();
    outline.push_back({position_m, normal, kSpacingM});
  }
  return outline;
}

}  // namespace vestige::locate
