// Point clouds and meshes as values.
#pragma once

#include <functional>

#include "vestige/geometry.h"

namespace vestige::geometry {

constexpr Rgb kNoColor = {128, 128, 128};

/// Adds `part`, moved by `pose`. Where only one of the two has intensity or colour, the other gets 0 or grey.
void append(Cloud& whole, Cloud part, const Pose& pose);

/// Keeps the order of the others. Returns how many went.
std::size_t erase_points(Cloud& cloud, const std::function<bool(std::size_t point)>& is_unwanted);

/// For a cloud from a caller. Throws InputError if it is empty, not finite, or has lists of different lengths.
void check_cloud(const Cloud& cloud);

inline Bounds grown(const Bounds& box_m, double by_m) {
  return {box_m.min().array() - by_m, box_m.max().array() + by_m};
}

Mesh relative_to(const Vector3& origin_m, Mesh mesh);

/// For a mesh from a caller. Throws InputError unless it is finite, and its triangles and colours suit its vertices.
void check_mesh(const Mesh& mesh);

/// For a pose from a caller. Throws InputError unless it is a rotation and a translation.
void check_pose(const Pose& pose);

}  // namespace vestige::geometry
