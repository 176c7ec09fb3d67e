// Metres and radians. The world is right-handed with z up; a camera has x right, y down and z forward.
#pragma once

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <numbers>
#include <vector>

namespace [[gnu::visibility("default")]] vestige {

using Vector2 = Eigen::Vector2d;
using Vector3 = Eigen::Vector3d;
using Bounds = Eigen::AlignedBox3d;

/// A rigid motion. A variable `b_from_a` takes points in frame a to frame b.
using Pose = Eigen::Isometry3d;

/// sRGB.
using Rgb = std::array<std::uint8_t, 3>;

constexpr double radians(double angle_deg) { return angle_deg * std::numbers::pi / 180; }
constexpr double degrees(double angle_rad) { return angle_rad * 180 / std::numbers::pi; }

/// Takes a world direction to the frame of lights and normals: x right, y up and z to the camera.
inline Eigen::Matrix3d lights_from_world(const Pose& world_from_camera) {
  return Vector3(1, -1, -1).asDiagonal() * world_from_camera.linear().transpose();
}

/// A box that is turned about the vertical.
struct Box {
  Vector3 center_m = Vector3::Zero();
  Vector3 size_m = Vector3::Zero();
  double yaw_rad = 0;

  [[nodiscard]] Pose world_from_box() const {
    return Eigen::Translation3d(center_m) * Eigen::AngleAxisd(yaw_rad, Vector3::UnitZ());
  }
};

/// `intensity` and `colors` are empty, or hold one value for each point.
struct Cloud {
  std::vector<Vector3> points_m;
  std::vector<float> intensity;
  std::vector<Rgb> colors;
};

/// `colors` is empty, or holds one value for each vertex.
struct Mesh {
  std::vector<Vector3> vertices_m;
  std::vector<std::array<std::int32_t, 3>> triangles;
  std::vector<Rgb> colors;
};

/// A small disc of a surface.
struct Surfel {
  Vector3 position_m;
  Vector3 normal;
  double radius_m = 0;
  bool oriented = false;  ///< The normal is known to point into the air, not into the wall.
};

/// A pinhole camera with square pixels, centred on its axis. Pixel (0, 0) has its centre at (0, 0).
struct Camera {
  int width = 800;
  int height = 600;
  double horizontal_fov_rad = radians(50);

  [[nodiscard]] double focal_px() const { return width / (2 * std::tan(horizontal_fov_rad / 2)); }
  [[nodiscard]] double vertical_fov_rad() const {
    return 2 * std::atan(std::tan(horizontal_fov_rad / 2) * (static_cast<double>(height) / width));
  }

  /// The matrix that takes a direction in the camera's frame to a homogeneous pixel.
  [[nodiscard]] Eigen::Matrix3d intrinsics() const {
    const double focal = focal_px();
    return Eigen::Matrix3d{{focal, 0, (width - 1) / 2.0}, {0, focal, (height - 1) / 2.0}, {0, 0, 1}};
  }
};

}  // namespace vestige
