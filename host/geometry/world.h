#pragma once

#include <memory>
#include <optional>

#include "vestige/geometry.h"

struct RTCRayHit;

namespace vestige::geometry {

struct Hit {
  Vector3 position_m;
  Vector3 normal;  ///< Smoothed where the mesh is, and on the side that the ray came from.
  Vector3 paint;   ///< Linear RGB: the vertex colours, or a plain stone colour.
  double distance_m = 0;
  bool is_back = false;  ///< The triangle's corners run clockwise, as the ray sees them.
};

/// The simulator's truth: a mesh in Embree. Any number of threads may query it.
class World {
 public:
  /// Bumps lower than `roughness_m` are taken for the scanner's noise: they cast no shadow.
  World(Mesh mesh, double roughness_m);
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  [[nodiscard]] std::optional<Hit> trace(const Vector3& origin_m, const Vector3& direction) const;

  /// The same for rays that lie close together, as a patch of pixels has them, in less time.
  [[nodiscard]] std::vector<std::optional<Hit>> trace_bundle(const Vector3& origin_m,
                                                             const std::vector<Vector3>& directions) const;

  /// To the first triangle along a ray; infinity if there is none within `reach_m`.
  [[nodiscard]] double range_m(const Vector3& origin_m, const Vector3& direction, double reach_m) const;

  /// The same for rays that lie close together, in less time.
  [[nodiscard]] std::vector<float> ranges_m(const Vector3& origin_m, const std::vector<Vector3>& directions,
                                            double reach_m) const;

  /// Whether something lies within `reach_m` of a point of the surface, along `direction`.
  [[nodiscard]] bool is_shaded(const Vector3& surface_m, const Vector3& normal, const Vector3& direction,
                               double reach_m) const;

  /// To the nearest triangle, or `limit_m` if none is nearer.
  [[nodiscard]] double distance_m(const Vector3& point_m, double limit_m) const;

  [[nodiscard]] const Mesh& mesh() const { return mesh_; }

 private:
  struct Scene;

  [[nodiscard]] std::optional<Hit> hit_of(const RTCRayHit& query, const Vector3& origin_m,
                                          const Vector3& direction) const;
  Mesh mesh_;
  double roughness_m_;
  std::vector<Eigen::Vector3f> vertex_normals_;
  std::array<double, 256> linear_of_level_{};
  std::unique_ptr<Scene> scene_;
};

}  // namespace vestige::geometry
