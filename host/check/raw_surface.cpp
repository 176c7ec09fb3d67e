#include "host/check/raw_surface.h"

#include <embree3/rtcore.h>

#include <algorithm>

#include "kernels/runtime/arena.h"
#include "kernels/runtime/median.h"
#include "vestige/error.h"

namespace vestige::check {
namespace {

/// A triangle has at most five corners between two planes.
using Polygon = Eigen::Matrix<double, 3, Eigen::Dynamic, 0, 3, 6>;

/// What has `side * (z - z_m) >= 0`.
Polygon cut_at(const Polygon& polygon, double z_m, double side) {
  Polygon kept(3, 0);
  const auto keep = [&](const Vector3& corner_m) {
    kept.conservativeResize(3, kept.cols() + 1);
    kept.rightCols<1>() = corner_m;
  };
  for (int i = 0; i < polygon.cols(); ++i) {
    const Vector3 from_m = polygon.col(i);
    const Vector3 to_m = polygon.col((i + 1) % polygon.cols());
    if (side * (from_m.z() - z_m) >= 0) keep(from_m);
    if ((from_m.z() - z_m) * (to_m.z() - z_m) < 0)
      keep(from_m + (to_m - from_m) * ((z_m - from_m.z()) / (to_m - from_m).z()));
  }
  return kept;
}

/// From the origin to a flat, convex polygon with this normal.
double distance_to_polygon_m(const Polygon& polygon, const Vector3& normal) {
  double least_m2 = INFINITY;
  bool covers_foot = polygon.cols() >= 3 && normal.squaredNorm() > 0;
  for (int i = 0; i < polygon.cols(); ++i) {
    const Vector3 from_m = polygon.col(i);
    const Vector3 side_m = polygon.col((i + 1) % polygon.cols()) - from_m;
    const double share = side_m.isZero(0) ? 0 : std::clamp(-from_m.dot(side_m) / side_m.squaredNorm(), 0.0, 1.0);
    least_m2 = std::min(least_m2, (from_m + share * side_m).squaredNorm());
    covers_foot = covers_foot && from_m.cross(side_m).dot(normal) >= 0;
  }
  return covers_foot ? std::abs(normal.normalized().dot(polygon.col(0))) : std::sqrt(least_m2);
}

}  // namespace

struct RawSurface::Tree {
  std::vector<Eigen::Vector3f> vertices_m;  // Of the triangles, or else the centres of the cubes.
  std::vector<std::array<std::int32_t, 3>> triangles;
  float half_side_m = 0;
  std::shared_ptr<RTCDeviceTy> device{rtcNewDevice(nullptr), rtcReleaseDevice};
  std::shared_ptr<RTCSceneTy> scene{rtcNewScene(device.get()), rtcReleaseScene};

  [[nodiscard]] double distance_m(unsigned piece, const Vector3& point_m, const Slab& slab) const {
    if (triangles.empty()) {
      const Eigen::Array3d center_m = vertices_m[piece].cast<double>();
      Bounds cube_m(Vector3(center_m - half_side_m), Vector3(center_m + half_side_m));
      cube_m.min().z() = std::max(cube_m.min().z(), slab.low_m);
      cube_m.max().z() = std::min(cube_m.max().z(), slab.high_m);
      return cube_m.isEmpty() ? INFINITY : cube_m.exteriorDistance(point_m);
    }
    Polygon polygon(3, 3);
    for (int i = 0; i < 3; ++i) polygon.col(i) = vertices_m[triangles[piece][i]].cast<double>() - point_m;
    const Vector3 normal = Vector3(polygon.col(1) - polygon.col(0)).cross(Vector3(polygon.col(2) - polygon.col(0)));
    if (std::isfinite(slab.low_m)) polygon = cut_at(polygon, slab.low_m - point_m.z(), 1);
    if (std::isfinite(slab.high_m)) polygon = cut_at(polygon, slab.high_m - point_m.z(), -1);
    return distance_to_polygon_m(polygon, normal);
  }
};

RawSurface::RawSurface(const std::vector<Vector3>& places_m, double near_m) : tree_(std::make_unique<Tree>()) {
  const auto cells = static_cast<int>(std::ceil(near_m));
  std::unordered_set<std::uint64_t> done;
  for (const Vector3& place_m : places_m) {
    reach_m_.extend(Vector3(place_m.array() - kReachM)).extend(Vector3(place_m.array() + kReachM));
    if (!done.insert(key_of(place_m)).second) continue;
    for (int z = -cells; z <= cells; ++z) {
      for (int y = -cells; y <= cells; ++y) {
        for (int x = -cells; x <= cells; ++x) near_cells_.insert(key_of(place_m + Vector3(x, y, z)));
      }
    }
  }
  origin_m_ = reach_m_.center();
}

RawSurface::~RawSurface() = default;

std::uint64_t RawSurface::cell_of(const Vector3& point_m) {
  if (const std::uint64_t cell = key_of(point_m); cell != last_cell_.first)
    last_cell_ = {cell, near_cells_.contains(cell)};
  const Vector3 local_m = point_m - origin_m_;
  return last_cell_.second ? key_of(local_m / 0.015) : key_of(local_m / 0.1) | std::uint64_t{1} << 63;
}

/// Those that `recent_` forgot, which in a shuffled cloud are many.
void RawSurface::drop_repeats() {
  std::vector<Eigen::Vector3f>& points_m = tree_->vertices_m;
  std::vector<std::pair<std::uint64_t, std::size_t>> by_cell(points_m.size());
  for (std::size_t i = 0; i < points_m.size(); ++i) by_cell[i] = {cell_of(points_m[i].cast<double>() + origin_m_), i};
  std::ranges::sort(by_cell);
  std::vector<Eigen::Vector3f> kept_m;
  for (std::size_t i = 0; i < by_cell.size(); ++i) {
    if (i == 0 || by_cell[i].first != by_cell[i - 1].first) kept_m.push_back(points_m[by_cell[i].second]);
  }
  points_m = std::move(kept_m);
  most_points_ = std::max(most_points_, 2 * points_m.size());
}

void RawSurface::add_point(const Vector3& point_m) {
  if (!reach_m_.contains(point_m) || !recent_.is_new(cell_of(point_m))) return;
  tree_->vertices_m.emplace_back((point_m - origin_m_).cast<float>());
  if (tree_->vertices_m.size() > most_points_) drop_repeats();
}

void RawSurface::add_voxel(const Vector3& center_m, double side_m) {
  tree_->half_side_m = static_cast<float>(side_m / 2);
  tree_->vertices_m.emplace_back((center_m - origin_m_).cast<float>());
}

void RawSurface::add_mesh(const Mesh& mesh) {
  for (const Vector3& vertex_m : mesh.vertices_m) tree_->vertices_m.emplace_back((vertex_m - origin_m_).cast<float>());
  tree_->vertices_m.emplace_back(Eigen::Vector3f::Zero());  // Embree reads a little past the last.
  tree_->triangles = mesh.triangles;
}

void RawSurface::seal() {
  Tree& tree = *tree_;
  const bool is_mesh = !tree.triangles.empty();
  const std::shared_ptr<RTCGeometryTy> geometry(
      rtcNewGeometry(tree.device.get(), is_mesh ? RTC_GEOMETRY_TYPE_TRIANGLE : RTC_GEOMETRY_TYPE_USER),
      rtcReleaseGeometry);
  if (is_mesh) {
    rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, tree.vertices_m.data(), 0,
                               sizeof tree.vertices_m[0], tree.vertices_m.size() - 1);
    rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, tree.triangles.data(), 0,
                               sizeof tree.triangles[0], tree.triangles.size());
  } else {
    const auto bound = [](const RTCBoundsFunctionArguments* arguments) {
      const Tree& cubes = *static_cast<const Tree*>(arguments->geometryUserPtr);
      const Eigen::Vector3f& at = cubes.vertices_m[arguments->primID];
      const float half = cubes.half_side_m;
      *arguments->bounds_o = {at.x() - half, at.y() - half, at.z() - half, 0,
                              at.x() + half, at.y() + half, at.z() + half, 0};
    };
    rtcSetGeometryUserPrimitiveCount(geometry.get(), static_cast<unsigned>(tree.vertices_m.size()));
    rtcSetGeometryUserData(geometry.get(), &tree);
    rtcSetGeometryBoundsFunction(geometry.get(), bound, nullptr);
  }
  rtcCommitGeometry(geometry.get());
  rtcAttachGeometry(tree.scene.get(), geometry.get());
  rtcSetSceneFlags(tree.scene.get(), RTC_SCENE_FLAG_ROBUST);
  kernels::ArenaScope::execute([&] { rtcCommitScene(tree.scene.get()); });
  const RTCError error = rtcGetDeviceError(tree.device.get());
  if (error == RTC_ERROR_OUT_OF_MEMORY) throw std::bad_alloc();
  if (error != RTC_ERROR_NONE) throw Error("Embree could not index the site: error " + std::to_string(error));
}

double RawSurface::distance_m(const Vector3& point_m, double limit_m, const Slab& slab) const {
  struct Nearest {
    const Tree& tree;
    Vector3 point_m;
    Slab slab;
    double distance_m;
  } nearest{*tree_, point_m - origin_m_, {slab.low_m - origin_m_.z(), slab.high_m - origin_m_.z()}, limit_m};
  const auto offer = [](RTCPointQueryFunctionArguments* arguments) {
    Nearest& best = *static_cast<Nearest*>(arguments->userPtr);
    const double distance_m = best.tree.distance_m(arguments->primID, best.point_m, best.slab);
    if (!(distance_m < best.distance_m)) return false;
    arguments->query->radius = static_cast<float>(best.distance_m = distance_m);
    return true;
  };
  const Eigen::Vector3f at = nearest.point_m.cast<float>();
  RTCPointQuery query{at.x(), at.y(), at.z(), 0, static_cast<float>(limit_m)};
  RTCPointQueryContext context;
  rtcInitPointQueryContext(&context);
  rtcPointQuery(tree_->scene.get(), &query, &context, offer, &nearest);
  return nearest.distance_m;
}

std::optional<double> RawSurface::ground_under(const Vector3& point_m, double radius_m) const {
  const double cell_m = std::max({2 * radius_m / 3, 0.3, 2.0 * tree_->half_side_m});
  std::vector<double> tops_m(9, -INFINITY);
  if (tree_->triangles.empty()) {
    const Vector3 local_m = point_m - origin_m_;
    for (const Eigen::Vector3f& center_m : tree_->vertices_m) {
      const Vector3 offset_m = center_m.cast<double>() - local_m;
      const Eigen::Array2d cell = offset_m.head<2>().array() / cell_m + 1.5;
      if (offset_m.z() >= 0 || (cell < 0).any() || (cell >= 3).any()) continue;
      double& top_m = tops_m[3 * static_cast<int>(cell.y()) + static_cast<int>(cell.x())];
      top_m = std::max(top_m, point_m.z() + offset_m.z());
    }
  }
  for (int i = 0; i < 9 && !tree_->triangles.empty(); ++i) {
    const Vector3 aside_m = Eigen::Vector3i(i % 3 - 1, i / 3 - 1, 0).cast<double>() * cell_m;
    if (const std::optional<RayHit> hit = cast(point_m + aside_m, -Vector3::UnitZ()))
      tops_m[i] = point_m.z() - hit->range_m;
  }
  std::erase(tops_m, -INFINITY);
  return tops_m.size() < 5 ? std::nullopt : std::optional(kernels::median(std::move(tops_m)));
}

std::optional<RayHit> RawSurface::cast(const Vector3& from_m, const Vector3& direction) const {
  const Eigen::Vector3f from = (from_m - origin_m_).cast<float>();
  const Eigen::Vector3f along = direction.cast<float>();
  RTCRayHit query{{from.x(), from.y(), from.z(), 0, along.x(), along.y(), along.z(), 0, INFINITY, ~0U, 0, 0}, {}};
  query.hit.geomID = RTC_INVALID_GEOMETRY_ID;
  RTCIntersectContext context;
  rtcInitIntersectContext(&context);
  rtcIntersect1(tree_->scene.get(), &context, &query);
  if (query.hit.geomID == RTC_INVALID_GEOMETRY_ID) return std::nullopt;
  return RayHit{query.ray.tfar, Vector3(query.hit.Ng_x, query.hit.Ng_y, query.hit.Ng_z).dot(direction) > 0};
}

}  // namespace vestige::check
