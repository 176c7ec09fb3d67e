#include "host/geometry/world.h"

#include <embree3/rtcore.h>

#include <algorithm>

#include "kernels/runtime/arena.h"
#include "kernels/runtime/color.h"
#include "vestige/error.h"

namespace vestige::geometry {
namespace {

RTCRay make_ray(const Vector3& origin_m, const Vector3& direction, double reach_m) {
  const Eigen::Vector3f o = origin_m.cast<float>();
  const Eigen::Vector3f d = direction.cast<float>();
  return {o.x(), o.y(), o.z(), 0, d.x(), d.y(), d.z(), 0, static_cast<float>(reach_m), ~0U, 0, 0};
}

double distance_to_triangle_m(const Vector3& point_m, const std::array<Vector3, 3>& corners_m) {
  const Vector3 normal = (corners_m[1] - corners_m[0]).cross(corners_m[2] - corners_m[0]);
  bool over_face = normal.squaredNorm() > 0;
  double to_edges_m = INFINITY;
  for (int i = 0; i < 3; ++i) {
    const Vector3 edge_m = corners_m[(i + 1) % 3] - corners_m[i];
    const Vector3 offset_m = point_m - corners_m[i];
    over_face = over_face && edge_m.cross(offset_m).dot(normal) >= 0;
    const double along = std::clamp(offset_m.dot(edge_m) / std::max(edge_m.squaredNorm(), 1e-30), 0.0, 1.0);
    to_edges_m = std::min(to_edges_m, (offset_m - along * edge_m).norm());
  }
  return over_face ? std::abs((point_m - corners_m[0]).dot(normal.normalized())) : to_edges_m;
}

}  // namespace

struct World::Scene {
  std::unique_ptr<RTCDeviceTy, void (*)(RTCDevice)> device{rtcNewDevice(nullptr), rtcReleaseDevice};
  std::unique_ptr<RTCSceneTy, void (*)(RTCScene)> scene{nullptr, rtcReleaseScene};

  void check() const {
    const RTCError error = rtcGetDeviceError(device.get());
    if (error == RTC_ERROR_OUT_OF_MEMORY) throw std::bad_alloc();
    if (error != RTC_ERROR_NONE)
      throw Error("Embree could not build the simulator's scene: error " + std::to_string(error));
  }

  [[nodiscard]] RTCRayHit first_hit(const RTCRay& ray) const {
    RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    RTCRayHit query{ray, {}};
    query.hit.geomID = RTC_INVALID_GEOMETRY_ID;
    rtcIntersect1(scene.get(), &context, &query);
    return query;
  }

  [[nodiscard]] std::vector<RTCRayHit> first_hits(const Vector3& origin_m, const std::vector<Vector3>& directions,
                                                  double reach_m) const {
    std::vector<RTCRayHit> queries(directions.size());
    for (std::size_t i = 0; i < queries.size(); ++i) {
      queries[i].ray = make_ray(origin_m, directions[i], reach_m);
      queries[i].hit.geomID = RTC_INVALID_GEOMETRY_ID;
    }
    RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
    rtcIntersect1M(scene.get(), &context, queries.data(), queries.size(), sizeof(RTCRayHit));
    return queries;
  }

  explicit Scene(const Mesh& mesh) {
    check();
    scene.reset(rtcNewScene(device.get()));
    rtcSetSceneFlags(scene.get(), RTC_SCENE_FLAG_ROBUST);
    const std::unique_ptr<RTCGeometryTy, void (*)(RTCGeometry)> geometry(
        rtcNewGeometry(device.get(), RTC_GEOMETRY_TYPE_TRIANGLE), rtcReleaseGeometry);
    auto* vertices = static_cast<Eigen::Vector3f*>(rtcSetNewGeometryBuffer(
        geometry.get(), RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, sizeof(Eigen::Vector3f), mesh.vertices_m.size()));
    void* indices = rtcSetNewGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3,
                                            sizeof mesh.triangles[0], mesh.triangles.size());
    check();
    std::ranges::transform(mesh.vertices_m, vertices,
                           [](const Vector3& v) { return Eigen::Vector3f(v.cast<float>()); });
    std::ranges::copy(mesh.triangles, static_cast<std::array<std::int32_t, 3>*>(indices));
    rtcCommitGeometry(geometry.get());
    rtcAttachGeometry(scene.get(), geometry.get());
    kernels::ArenaScope::execute([this] { rtcCommitScene(scene.get()); });
    check();
  }
};

World::World(Mesh mesh, double roughness_m)
    : mesh_(std::move(mesh)),
      roughness_m_(roughness_m),
      vertex_normals_(mesh_.vertices_m.size(), Eigen::Vector3f::Zero()),
      scene_(std::make_unique<Scene>(mesh_)) {
  for (const auto& [a, b, c] : mesh_.triangles) {
    const Vector3 area = (mesh_.vertices_m[b] - mesh_.vertices_m[a]).cross(mesh_.vertices_m[c] - mesh_.vertices_m[a]);
    for (const std::int32_t vertex : {a, b, c}) vertex_normals_[vertex] += area.cast<float>();
  }
  for (Eigen::Vector3f& normal : vertex_normals_) normal.normalize();
  for (int level = 0; level < 256; ++level) linear_of_level_[level] = kernels::linear_from_srgb(level / 255.0);
}

World::~World() = default;

std::optional<Hit> World::trace(const Vector3& origin_m, const Vector3& direction) const {
  return hit_of(scene_->first_hit(make_ray(origin_m, direction, INFINITY)), origin_m, direction);
}

std::vector<std::optional<Hit>> World::trace_bundle(const Vector3& origin_m,
                                                    const std::vector<Vector3>& directions) const {
  const std::vector<RTCRayHit> queries = scene_->first_hits(origin_m, directions, INFINITY);
  std::vector<std::optional<Hit>> hits(queries.size());
  for (std::size_t i = 0; i < hits.size(); ++i) hits[i] = hit_of(queries[i], origin_m, directions[i]);
  return hits;
}

std::optional<Hit> World::hit_of(const RTCRayHit& query, const Vector3& origin_m, const Vector3& direction) const {
  constexpr double kSmoothCosine = 0.9;  // Where faces meet more sharply than this, there is an edge.
  constexpr Rgb kPlainStone = {200, 190, 172};

  if (query.hit.geomID == RTC_INVALID_GEOMETRY_ID) return std::nullopt;

  Hit hit{origin_m + direction * query.ray.tfar, Vector3::Zero(), Vector3::Zero(), query.ray.tfar};
  const Vector3 face = Vector3(query.hit.Ng_x, query.hit.Ng_y, query.hit.Ng_z).normalized();
  const std::array<double, 3> weights = {1.0 - query.hit.u - query.hit.v, query.hit.u, query.hit.v};
  for (int corner = 0; corner < 3; ++corner) {
    const std::int32_t vertex = mesh_.triangles[query.hit.primID][corner];
    const Vector3 smooth = vertex_normals_[vertex].cast<double>();
    const Rgb& color = mesh_.colors.empty() ? kPlainStone : mesh_.colors[vertex];
    hit.normal += weights[corner] * (smooth.dot(face) > kSmoothCosine ? smooth : face);
    hit.paint +=
        weights[corner] * Vector3(linear_of_level_[color[0]], linear_of_level_[color[1]], linear_of_level_[color[2]]);
  }
  hit.is_back = face.dot(direction) >= 0;
  hit.normal = hit.normal.normalized() * (hit.is_back ? -1 : 1);
  return hit;
}

double World::range_m(const Vector3& origin_m, const Vector3& direction, double reach_m) const {
  const RTCRayHit query = scene_->first_hit(make_ray(origin_m, direction, reach_m));
  return query.hit.geomID == RTC_INVALID_GEOMETRY_ID ? INFINITY : query.ray.tfar;
}

std::vector<float> World::ranges_m(const Vector3& origin_m, const std::vector<Vector3>& directions,
                                   double reach_m) const {
  std::vector<float> found_m;
  found_m.reserve(directions.size());
  for (const RTCRayHit& query : scene_->first_hits(origin_m, directions, reach_m))
    found_m.push_back(query.hit.geomID == RTC_INVALID_GEOMETRY_ID ? INFINITY : query.ray.tfar);
  return found_m;
}

bool World::is_shaded(const Vector3& surface_m, const Vector3& normal, const Vector3& direction, double reach_m) const {
  RTCIntersectContext context;
  rtcInitIntersectContext(&context);
  RTCRay ray = make_ray(surface_m + normal * roughness_m_, direction, reach_m);
  rtcOccluded1(scene_->scene.get(), &context, &ray);
  return ray.tfar < 0;
}

double World::distance_m(const Vector3& point_m, double limit_m) const {
  struct Search {
    const Mesh& mesh;
    Vector3 point_m;
    double nearest_m;
  } search{mesh_, point_m, limit_m};
  const Eigen::Vector3f at = point_m.cast<float>();
  RTCPointQuery query{at.x(), at.y(), at.z(), 0, static_cast<float>(limit_m)};
  RTCPointQueryContext context;
  rtcInitPointQueryContext(&context);
  const auto visit = [](RTCPointQueryFunctionArguments* arguments) {
    Search& state = *static_cast<Search*>(arguments->userPtr);
    const auto& [a, b, c] = state.mesh.triangles[arguments->primID];
    const std::vector<Vector3>& vertices_m = state.mesh.vertices_m;
    const double distance_m = distance_to_triangle_m(state.point_m, {vertices_m[a], vertices_m[b], vertices_m[c]});
    if (distance_m >= state.nearest_m) return false;
    state.nearest_m = distance_m;
    arguments->query->radius = static_cast<float>(distance_m);
    return true;
  };
  rtcPointQuery(scene_->scene.get(), &query, &context, visit, &search);
  return search.nearest_m;
}

}  // namespace vestige::geometry
