#include "host/site/solids.h"

#include <numeric>

#include "host/geometry/cloud.h"
#include "host/map/voxelize.h"
#include "host/scan/downsample.h"
#include "kernels/runtime/parallel.h"

namespace vestige::site {
namespace {

using Edge = std::array<std::int32_t, 2>;

class DisjointSets {
 public:
  explicit DisjointSets(std::size_t count) : parents_(count) { std::iota(parents_.begin(), parents_.end(), 0); }

  std::int32_t root_of(std::int32_t member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }
  void unite(std::int32_t one, std::int32_t other) { parents_[root_of(one)] = root_of(other); }

 private:
  std::vector<std::int32_t> parents_;
};

/// Many formats give each triangle corners of its own.
Mesh welded(const Mesh& mesh) {
  constexpr double kSameM = 1e-4;
  scan::VoxelNumbers numbers(mesh.vertices_m.size() / 4);
  Mesh result;
  std::vector<std::int32_t> renumbered;
  renumbered.reserve(mesh.vertices_m.size());
  for (const Vector3& vertex_m : mesh.vertices_m) {
    renumbered.push_back(static_cast<std::int32_t>(numbers.number_of(vertex_m.array() / kSameM + 0.5)));
    if (renumbered.back() == std::ssize(result.vertices_m)) result.vertices_m.push_back(vertex_m);
  }
  for (const auto& [a, b, c] : mesh.triangles) {
    if (renumbered[a] != renumbered[b] && renumbered[b] != renumbered[c] && renumbered[c] != renumbered[a])
      result.triangles.push_back({renumbered[a], renumbered[b], renumbered[c]});
  }
  return result;
}

/// Those that have only one triangle, the way that it runs.
std::vector<Edge> boundary_of(const Mesh& mesh) {
  // Dealt out by their lower vertices, the edges need only short sorts.
  std::vector<std::size_t> starts(mesh.vertices_m.size() + 1);
  const auto for_each_edge = [&](auto visit) {
    for (const auto& [a, b, c] : mesh.triangles) {
      for (const Edge& edge : {Edge{a, b}, Edge{b, c}, Edge{c, a}}) visit(edge, starts[std::min(edge[0], edge[1])]);
    }
  };
  for_each_edge([](const Edge& /*edge*/, std::size_t& count) { ++count; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Edge> edges(starts.back());
  for_each_edge([&](const Edge& edge, std::size_t& start) { edges[--start] = edge; });
  const auto key_of = [](const Edge& edge) {
    return std::int64_t{std::min(edge[0], edge[1])} << 32 | std::max(edge[0], edge[1]);
  };
  kernels::parallel_chunks(mesh.vertices_m.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      std::ranges::sort(edges.data() + starts[i], edges.data() + starts[i + 1], {}, key_of);
  });
  std::vector<Edge> boundary;
  for (std::size_t i = 0; i < edges.size(); ++i) {
    if ((i == 0 || key_of(edges[i - 1]) != key_of(edges[i])) &&
        (i + 1 == edges.size() || key_of(edges[i + 1]) != key_of(edges[i])))
      boundary.push_back(edges[i]);
  }
  return boundary;
}

/// A fan from the middle of the hole.
Mesh cap_of(const std::vector<Edge>& hole, const Mesh& mesh) {
  Mesh cap{{Vector3::Zero()}};
  for (const auto& [from, to] : hole) {
    const auto first = static_cast<std::int32_t>(cap.vertices_m.size());
    cap.vertices_m.insert(cap.vertices_m.end(), {mesh.vertices_m[to], mesh.vertices_m[from]});
    cap.vertices_m[0] += (mesh.vertices_m[to] + mesh.vertices_m[from]) / (2 * static_cast<double>(hole.size()));
    cap.triangles.push_back({0, first, first + 1});
  }
  return cap;
}

/// Triangles that hang together.
struct Shell {
  Bounds bounds_m;
  double area_m2 = 0;
  double volume_m3 = 0, unsigned_volume_m3 = 0;  // Of the cones from its middle to its faces.
  Mesh caps;
};

std::map<std::int32_t, Shell> shells_of(const Mesh& mesh) {
  DisjointSets joined(mesh.vertices_m.size());
  for (const auto& [a, b, c] : mesh.triangles) {
    joined.unite(b, a);
    joined.unite(c, a);
  }
  std::map<std::int32_t, Shell> shells;
  for (const auto& [a, b, c] : mesh.triangles)
    shells[joined.root_of(a)].bounds_m.extend(mesh.vertices_m[a]).extend(mesh.vertices_m[b]).extend(mesh.vertices_m[c]);
  for (const auto& [a, b, c] : mesh.triangles) {
    Shell& shell = shells[joined.root_of(a)];
    const Vector3 normal_m2 =
        (mesh.vertices_m[b] - mesh.vertices_m[a]).cross(mesh.vertices_m[c] - mesh.vertices_m[a]) / 2;
    const double cone_m3 = normal_m2.dot(mesh.vertices_m[a] - shell.bounds_m.center()) / 3;
    shell.area_m2 += normal_m2.norm();
    shell.volume_m3 += cone_m3;
    shell.unsigned_volume_m3 += std::abs(cone_m3);
  }
  const std::vector<Edge> boundary = boundary_of(mesh);
  DisjointSets rims(mesh.vertices_m.size());
  for (const auto& [from, to] : boundary) rims.unite(from, to);
  std::map<std::int32_t, std::vector<Edge>> holes;
  for (const Edge& edge : boundary) holes[rims.root_of(edge[0])].push_back(edge);
  for (const auto& [vertex, hole] : holes) map::append(shells[joined.root_of(vertex)].caps, cap_of(hole, mesh));
  return shells;
}

/// Longer than it is high, unlike a pier, a plinth or a statue.
bool is_room_shaped(const Bounds& bounds_m) {
  const Vector3 size_m = bounds_m.sizes();
  return size_m.minCoeff() >= 2 && size_m.head<2>().maxCoeff() >= 1.25 * size_m.z();
}

constexpr double kOffTheWallsM = 0.3;

}  // namespace

Solids::Solids(const Mesh& mesh, bool is_room) : is_room_(is_room), bounds_m_(scan::bounds_of(mesh.vertices_m)) {
  constexpr double kMostOpenShare = 0.5;
  Mesh capped = welded(mesh);
  std::map<std::int32_t, Shell> shells = shells_of(capped);
  for (auto& entry : shells) {
    Shell& shell = entry.second;
    if (shell.caps.triangles.empty() || map::area_m2(shell.caps) > kMostOpenShare * shell.area_m2) continue;
    const auto is_within = [&](const auto& other) {
      return geometry::grown(shell.bounds_m, -kOffTheWallsM).contains(other.second.bounds_m.center()) &&
             other.second.area_m2 < shell.area_m2;
    };
    if (is_room_shaped(shell.bounds_m) &&
        (is_room || shell.volume_m3 < -0.6 * shell.unsigned_volume_m3 || std::ranges::any_of(shells, is_within)))
      continue;
    map::append(capped, shell.caps);
    open_solids_.push_back({shell.bounds_m, std::move(shell.caps)});
  }
  capped_ = std::make_unique<geometry::World>(geometry::relative_to(bounds_m_.center(), std::move(capped)), 0);
}

Surroundings Solids::surroundings_of(const Vector3& point_m) const {
  constexpr int kRays = 512;
  const Vector3 from_m = point_m - bounds_m_.center();
  int blocked = 0;
  int level = 0;
  int level_hits = 0;
  int hits = 0;
  int backs = 0;
  Bounds hollow_m;
  std::vector<Vector3> behind_m;
  for (int ray = 0; ray < kRays; ++ray) {
    const double rise = 1 - (2 * ray + 1.0) / kRays;
    const Vector3 direction = Eigen::AngleAxisd(ray * radians(360) / std::numbers::phi, Vector3::UnitZ()) *
                              Vector3(std::sqrt(1 - rise * rise), 0, rise);
    const std::optional<geometry::Hit> hit = capped_->trace(from_m, direction);
    blocked += hit || rise < 0 ? 1 : 0;  // Many a solid has no underside.
    level += std::abs(rise) < 0.25 ? 1 : 0;
    if (!hit) continue;
    ++hits;
    level_hits += std::abs(rise) < 0.25 ? 1 : 0;
    backs += hit->is_back ? 1 : 0;
    hollow_m.extend(hit->position_m);
    if (const auto next = capped_->trace(hit->position_m + 0.01 * direction, direction))
      behind_m.push_back(next->position_m);
  }
  if (blocked < 0.75 * kRays || level_hits < 0.8 * level) return Surroundings::air;
  const bool faces_inwards = backs <= 0.2 * hits;
  const bool is_furnished = std::ranges::count_if(behind_m, [&](const Vector3& at_m) {
                              return geometry::grown(hollow_m, -kOffTheWallsM).contains(at_m);
                            }) >= 2;
  if (is_room_shaped(hollow_m) && faces_inwards) return Surroundings::air;
  const bool is_whole_site = (hollow_m.sizes().head<2>().array() >= 0.8 * bounds_m_.sizes().head<2>().array()).all();
  if ((is_room_ && is_whole_site) || (is_room_shaped(hollow_m) && is_furnished)) return Surroundings::room;
  return is_room_ || faces_inwards || (is_room_shaped(hollow_m) && is_whole_site) ? Surroundings::maybe_room
                                                                                  : Surroundings::solid;
}

Mesh Solids::caps(const std::vector<Vector3>& starts_m) const {
  Mesh all;
  for (const OpenSolid& solid : open_solids_) {
    if (std::ranges::none_of(starts_m, [&](const Vector3& at_m) { return solid.bounds_m.contains(at_m); }))
      map::append(all, solid.caps);
  }
  return all;
}

const Solids& solids_of(const Geometry& site) {
  const std::lock_guard lock(site.mutex);
  if (!site.solids) site.solids = std::make_shared<const Solids>(site.mesh, site.mesh_options.is_room);
  return *site.solids;
}

}  // namespace vestige::site
