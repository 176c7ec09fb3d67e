#include "host/plan/coverage/thin_spots.h"

#include "host/map/voxel_set.h"
#include "host/plan/path/viewing.h"
#include "host/scan/icp.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::plan {
namespace {

/// It keeps the area.
std::vector<Spot> at_most(std::size_t count, const std::vector<Spot>& spots) {
  if (spots.size() <= count) return spots;
  const double stride = static_cast<double>(spots.size()) / static_cast<double>(count);
  std::vector<Spot> sample(count);
  for (std::size_t i = 0; i < count; ++i) {
    sample[i] = spots[static_cast<std::size_t>(static_cast<double>(i) * stride)];
    sample[i].area_m2 *= stride;
  }
  return sample;
}

/// One for each voxel with a point, on the plane of the points round it and facing the cameras.
std::vector<Spot> spots_of(const std::vector<const SlamPoint*>& points, double voxel_m,
                           const kernels::Backend& backend) {
  map::VoxelSet taken;
  std::vector<Spot> spots;
  std::vector<Vector3> positions_m;
  for (const SlamPoint* point : points) {
    if (!taken.insert(map::voxel_at(point->position_m, voxel_m))) continue;
    spots.push_back({point->position_m, point->to_cameras, voxel_m * voxel_m});
    positions_m.push_back(point->position_m);
  }
  if (spots.size() < 3) return spots;
  const kernels::Points normals = scan::index_with_normals(positions_m, Vector3::Zero(), backend)->normals();
  for (std::size_t i = 0; i < spots.size(); ++i) {
    const Vector3 normal = kernels::to_vector(normals[i]);
    if (normal.norm() > 0.5) spots[i].normal = normal.dot(spots[i].normal) < 0 ? -normal : normal;
  }
  return spots;
}

}  // namespace

ThinSpots::ThinSpots(const ScanSetup& setup, const SlamMap& model, const kernels::Backend& backend)
    : setup_(setup),
      voxel_m_(std::max(2 * setup.detail_m, 0.04 * setup.distance_m)),
      edge_slopes_(0.9 * edge_slopes_of(setup.options.camera)) {
  add_surface(model, backend);
  add_unexplored();
  discount(model.trajectory);
}

/// The surface is taken to go on for a little way beyond each point, which is how its holes and its edge are found.
void ThinSpots::add_surface(const SlamMap& model, const kernels::Backend& backend) {
  constexpr int kRings = 3;
  constexpr int kSpokes = 6;
  std::vector<const SlamPoint*> near;
  kernels::Points certain_m;
  for (const SlamPoint& point : model.points) {
    if (point.deviation_m > 2 * voxel_m_ || !setup_.volume.contains(point.position_m, setup_.distance_m)) continue;
    near.push_back(&point);
    if (point.is_confirmed && point.deviation_m < setup_.detail_m / 2)
      certain_m.push_back(kernels::to_float3(point.position_m));
  }
  const std::vector<Spot> seeds = spots_of(near, voxel_m_, backend);
  map::VoxelSet taken;
  std::vector<kernels::Int3> solid;
  std::vector<Spot> wanted;
  kernels::Points wanted_m;
  for (int ring = 0; ring <= kRings; ++ring) {
    for (const Spot& seed : seeds) {
      const Vector3 across = seed.normal.unitOrthogonal();
      for (int spoke = 0; spoke < (ring == 0 ? 1 : kSpokes); ++spoke) {
        const Eigen::AngleAxisd turn(radians(360.0 * (spoke + ring / 2.0) / kSpokes), seed.normal);
        const Vector3 position_m = seed.position_m + turn * across * (voxel_m_ * (ring == 0 ? 0.5 : ring));
        const VoxelIndex voxel = map::voxel_at(position_m, voxel_m_);
        if (!taken.insert(voxel)) continue;
        if (ring <= 1) solid.push_back({voxel[0], voxel[1], voxel[2]});
        if (!setup_.volume.contains(position_m)) continue;
        wanted.push_back({position_m, seed.normal, seed.area_m2 / std::max(ring, 1)});
        wanted_m.push_back(kernels::to_float3(position_m));
      }
    }
  }
  raycaster_ = backend.raycaster(kernels::make_ray_grid(static_cast<float>(voxel_m_), solid));
  kernels::Neighbours nearest{std::vector<std::int32_t>(wanted.size(), -1)};
  if (certain_m.size() > 0)
    backend.point_index(certain_m)->find_nearest(wanted_m, 1, static_cast<float>(setup_.detail_m), nearest);
  for (std::size_t i = 0; i < wanted.size(); ++i)
    if (nearest.index[i] < 0) thin_.push_back(wanted[i]);
  thin_ = at_most(2000, thin_);
  mapped_ = at_most(800, seeds);
}

void ThinSpots::add_unexplored() {
  constexpr double kMostCells = 400;
  constexpr double kShareWithSurface = 0.3;
  const Box& box = setup_.volume.box;
  double cell_m = 0.25 * setup_.distance_m;
  const auto counts = [&]() -> Eigen::Array3d { return (box.size_m / cell_m).array().ceil().max(1); };
  while (counts().prod() > kMostCells) cell_m *= 1.1;
  const Eigen::Array3i size = counts().cast<int>();
  for (int i = 0; i < size.prod(); ++i) {
    const Eigen::Array3i cell(i % size.x(), i / size.x() % size.y(), i / size.x() / size.y());
    const Vector3 in_box_m = ((cell.cast<double>() + 0.5) / counts() - 0.5) * box.size_m.array();
    thin_.push_back({box.world_from_box() * in_box_m, Vector3::Zero(), kShareWithSurface * cell_m * cell_m});
  }
}

void ThinSpots::discount(const std::vector<TimedPose>& track) {
  constexpr double kSpent = 0.02;
  constexpr double kEmptyAtAGlance = 12;  // Had there been surface, one look would have left some point.
  std::vector<Pose> cameras;
  for (const TimedPose& one : track) {
    const Pose step = cameras.empty() ? Pose::Identity() : cameras.back().inverse() * one.map_from_camera;
    if (cameras.empty() ||
        (step * Vector3(0, 0, setup_.distance_m) - Vector3(0, 0, setup_.distance_m)).norm() > look_step_m() ||
        step.translation().norm() > look_step_m())
      cameras.push_back(one.map_from_camera);
  }
  std::vector<double> worths(thin_.size());
  for (const std::vector<Look>& looks : looks_from(cameras))
    for (const Look& look : looks)
      worths[look.spot] += look.worth * (thin_[look.spot].normal.isZero() ? kEmptyAtAGlance : 1);
  std::vector<Spot> left;
  for (std::size_t i = 0; i < thin_.size(); ++i) {
    const double hope = 1 - filled_share(worths[i]);
    if (hope > kSpent) left.push_back({thin_[i].position_m, thin_[i].normal, thin_[i].area_m2 * hope});
  }
  thin_ = std::move(left);
}

/// Features are spread evenly over the image, so a spot's share of them goes by its solid angle.
double ThinSpots::worth_of(const Spot& spot, const Pose& site_from_camera) const {
  constexpr double kLeastCosine = 0.3;
  const Vector3 sight_m = spot.position_m - site_from_camera.translation();
  const Vector3 seen_m = site_from_camera.linear().transpose() * sight_m;
  if (!(seen_m.head<2>().array().abs() < edge_slopes_ * seen_m.z()).all()) return 0;
  const double cosine = spot.normal.isZero() ? 0.7 : -spot.normal.dot(sight_m) / sight_m.norm();
  const double nearness = std::pow(setup_.distance_m, 2) / sight_m.squaredNorm();
  return cosine < kLeastCosine || nearness < 0.1 ? 0 : cosine * std::min(nearness, 1.0);
}

double ThinSpots::mapped_in_view_sr(const Pose& site_from_camera) const {
  double sum_m2 = 0;
  for (const Spot& spot : mapped_) sum_m2 += spot.area_m2 * worth_of(spot, site_from_camera);
  return sum_m2 / std::pow(setup_.distance_m, 2);
}

std::vector<std::vector<Look>> ThinSpots::looks_from(const std::vector<Pose>& site_from_cameras) {
  std::vector<std::vector<Look>> looks(site_from_cameras.size());
  kernels::parallel_each(looks.size(), [&](std::size_t i) {
    for (int spot = 0; spot < std::ssize(thin_); ++spot)
      if (const double worth = worth_of(thin_[spot], site_from_cameras[i]); worth > 0)
        looks[i].push_back({spot, static_cast<float>(worth)});
  });
  kernels::Rays rays;
  for (std::size_t i = 0; i < looks.size(); ++i) {
    const Vector3 eye_m = site_from_cameras[i].translation();
    for (const Look& look : looks[i]) {
      // It ends before the voxels of the spot's own surface.
      const Spot& spot = thin_[look.spot];
      const Vector3 sight_m = spot.position_m + spot.normal * (2 * voxel_m_) - eye_m;
      rays.push_back(kernels::to_float3(eye_m), kernels::to_float3(sight_m.normalized()),
                     static_cast<float>(sight_m.norm() - voxel_m_));
    }
  }
  kernels::RayHits hits;
  raycaster_->cast(rays, hits);
  std::size_t first = 0;
  for (std::vector<Look>& some : looks) {
    for (Look& look : some) look.worth = hits.kind[first++] == kernels::kHitNothing ? look.worth : 0;
    std::erase_if(some, [](const Look& look) { return look.worth == 0; });
  }
  return looks;
}

}  // namespace vestige::plan
