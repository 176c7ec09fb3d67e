#include "host/plan/view/target.h"

#include <algorithm>

#include "host/map/voxelize.h"
#include "kernels/runtime/random.h"

namespace vestige {
namespace plan {
namespace {

/// A rectangle, which faces along across x up.
struct Face {
  Vector3 corner_m, across_m, up_m;
};

std::vector<Face> faces_of(const PhotoTarget& wanted) {
  const Pose world_from_box = wanted.box.world_from_box();
  const Eigen::Matrix3d edges_m = world_from_box.linear() * wanted.box.size_m.asDiagonal();
  const Vector3 x_m = edges_m.col(0);
  const Vector3 y_m = edges_m.col(1);
  const Vector3 z_m = edges_m.col(2);
  const Vector3 low_m = wanted.box.center_m - (x_m + y_m + z_m) / 2;
  if (wanted.kind == TargetKind::wall) return {{low_m + y_m / 2, x_m, z_m}};
  return {{low_m, x_m, z_m},
          {low_m + x_m, y_m, z_m},
          {low_m + x_m + y_m, -x_m, z_m},
          {low_m + y_m, -y_m, z_m},
          {low_m + z_m, x_m, y_m}};
}

Mesh mesh_of(const std::vector<Face>& faces) {
  Mesh mesh;
  for (const auto& [corner_m, across_m, up_m] : faces)
    map::append(mesh,
                {{corner_m, corner_m + across_m, corner_m + across_m + up_m, corner_m + up_m}, {{0, 1, 2}, {0, 2, 3}}});
  return mesh;
}

/// As many on each face as is its share, in a Fibonacci lattice, whose rows line up with no shadow's edge.
std::vector<Surfel> points_on(std::vector<Face> faces, std::optional<double> outline_height_m) {
  const double count = outline_height_m ? 3000 : 12'000;
  if (outline_height_m) {
    std::erase_if(faces, [&](const Face& face) {
      return face.up_m.z() == 0 || *outline_height_m < face.corner_m.z() ||
             *outline_height_m > face.corner_m.z() + face.up_m.z();
    });
  }
  double area_m2 = 0;
  for (const Face& face : faces) area_m2 += face.across_m.cross(face.up_m).norm();
  std::vector<Surfel> points;
  for (const auto& [corner_m, across_m, up_m] : faces) {
    const Vector3 normal_m2 = across_m.cross(up_m);
    const double share = std::round(count * normal_m2.norm() / area_m2);
    for (int i = 0; i < share; ++i) {
      Vector3 point_m = corner_m + across_m * ((i + 0.5) / share) + up_m * std::fmod((i + 0.5) * std::numbers::phi, 1);
      point_m.z() = outline_height_m.value_or(point_m.z());
      points.push_back({point_m, normal_m2.normalized(), 0.01, true});
    }
  }
  return points;
}

/// Empty if the site has too little there to be the wall.
std::vector<Surfel> surface_of_wall(const site::SiteModel& site, const Target& wall) {
  constexpr double kLeastShare = 0.25;
  constexpr double kLeastCosine = 0.5;
  const Vector3 front = -wall.box.world_from_box().linear().col(1);
  const Pose box_from_world = wall.box.world_from_box().inverse();
  const double cell_m = std::max(3 * site.voxel_m(), 0.3);
  std::vector<Surfel> surface;
  map::VoxelSet cells;
  double area_m2 = 0;
  for (const Surfel& surfel : site.surface) {
    const double cosine = surfel.normal.dot(front);
    if (!wall.contains(surfel.position_m) || (surfel.oriented ? cosine : std::abs(cosine)) < kLeastCosine) continue;
    surface.push_back({surfel.position_m, cosine > 0 ? surfel.normal : -surfel.normal, surfel.radius_m, true});
    const Vector3 in_box_m = box_from_world * surfel.position_m;
    if (cells.insert(map::voxel_at({in_box_m.x(), 0, in_box_m.z()}, cell_m))) area_m2 += cell_m * cell_m;
  }
  return area_m2 >= kLeastShare * wall.box.size_m.x() * wall.box.size_m.z() ? surface : std::vector<Surfel>{};
}

/// The few surfels of a flat target that face backwards are noise, and not worth a flight behind the wall.
void face_one_way(std::vector<Surfel>& surface) {
  constexpr double kFlatFacing = 0.7;
  Vector3 facing = Vector3::Zero();
  for (const Surfel& surfel : surface) {
    if (surfel.oriented) facing += surfel.normal / static_cast<double>(surface.size());
  }
  if (facing.norm() < kFlatFacing) return;
  for (Surfel& surfel : surface) {
    const double cosine = surfel.normal.dot(facing.normalized());
    if (cosine < (surfel.oriented ? -0.5 : 0)) surfel.normal *= -1;
    surfel.oriented = surfel.oriented || std::abs(cosine) > 0.5;
  }
}

}  // namespace

Bounds extent_of(const std::vector<Surfel>& surfels) {
  Bounds extent_m;
  for (const Surfel& surfel : surfels) extent_m.extend(surfel.position_m);
  return extent_m;
}

Bounds extent_of(const Box& box) {
  const Vector3 half_m = box.world_from_box().linear().cwiseAbs() * box.size_m / 2;
  return {box.center_m - half_m, box.center_m + half_m};
}

bool Target::contains(const Vector3& point_m, double margin_m) const {
  const Vector3 offset_m = point_m - box.center_m;
  const Vector2 level_m = Eigen::Rotation2Dd(-box.yaw_rad) * offset_m.head<2>();
  return (Eigen::Array3d(level_m.x(), level_m.y(), offset_m.z()).abs() <= box.size_m.array() / 2 + margin_m).all();
}

Vector3 Target::centroid_m() const {
  Vector3 sum_m = Vector3::Zero();
  for (const Surfel& surfel : surface) sum_m += surfel.position_m;
  return surface.empty() ? box.center_m : sum_m / static_cast<double>(surface.size());
}

Target Target::moved_by(const Vector3& shift_m) const {
  Target moved = *this;
  moved.box.center_m += shift_m;
  for (Surfel& surfel : moved.surface) surfel.position_m += shift_m;
  for (Vector3& vertex_m : moved.shape.vertices_m) vertex_m += shift_m;
  return moved;
}

std::vector<Surfel> Target::sample(std::size_t count) const {
  // Not every n-th: that would beat with the rows of a scan or a mesh.
  kernels::Random random(0);
  std::vector<Surfel> chosen;
  for (std::size_t i = 0; i < surface.size(); ++i) {
    if (random.below(surface.size() - i) < count - chosen.size()) chosen.push_back(surface[i]);
  }
  return chosen;
}

Target find_target(const site::SiteModel& site, const Box& box) {
  constexpr double kStepM = 0.1;
  constexpr int kMostSteps = 4;
  constexpr double kLeastShare = 0.25;
  int thinnest = 0;
  box.size_m.minCoeff(&thinnest);
  const auto deepened = [&](int steps, const std::vector<Surfel>& candidates) {
    Target target{.box = box, .deepened_m = steps * kStepM};
    target.box.size_m[thinnest] += 2 * target.deepened_m;
    std::ranges::copy_if(candidates, std::back_inserter(target.surface),
                         [&](const Surfel& surfel) { return target.contains(surfel.position_m); });
    return target;
  };
  const std::vector<Surfel> nearby = deepened(kMostSteps, site.surface).surface;
  const auto share_in = [&](const Target& t) {
    return static_cast<double>(t.surface.size()) / static_cast<double>(nearby.size());
  };
  Target target = deepened(0, nearby);
  if (!nearby.empty() && share_in(target) < kLeastShare) {
    for (int steps = 1; share_in(target) < 1 - kLeastShare; ++steps) target = deepened(steps, nearby);
  }
  face_one_way(target.surface);
  return target;
}

Target shape_of(const PhotoTarget& wanted, std::optional<double> outline_height_m) {
  return {wanted.box, 0, points_on(faces_of(wanted), outline_height_m), mesh_of(faces_of(wanted))};
}

Target place_target(site::Model& site, const PhotoTarget& wanted, std::optional<double> outline_height_m) {
  Target target = wanted.kind == TargetKind::surface ? find_target(*site, wanted.box) : Target{wanted.box};
  if (wanted.kind == TargetKind::wall) target.surface = surface_of_wall(*site, target);
  if (wanted.kind != TargetKind::surface && target.surface.empty()) {
    target = shape_of(wanted, outline_height_m);
    site = site::with_mesh(*site, target.shape);
  } else if (outline_height_m) {
    std::erase_if(target.surface, [&](const Surfel& surfel) {
      return std::abs(surfel.position_m.z() - *outline_height_m) > site->voxel_m();
    });
  }
  return target;
}

}  // namespace plan

PhotoTarget wall_between(const Vector2& left_m, const Vector2& right_m, double bottom_m, double top_m) {
  constexpr double kDepthM = 1;
  const Vector2 middle_m = (left_m + right_m) / 2;
  const Vector2 along_m = right_m - left_m;
  return {TargetKind::wall,
          {{middle_m.x(), middle_m.y(), (bottom_m + top_m) / 2},
           {along_m.norm(), kDepthM, top_m - bottom_m},
           std::atan2(along_m.y(), along_m.x())}};
}

}  // namespace vestige
