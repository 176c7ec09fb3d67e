// Grey video of a textured mesh under one sun.
#pragma once

#include <functional>

#include "host/sim/raster.h"
#include "host/sim/texture.h"

namespace vestige::sim {

using Corners = std::array<Vector3, 3>;

/// Where a triangle's corners lie on the texture, in metres. Nothing leaves it plain.
using Wrapping = std::function<std::optional<std::array<Vector2, 3>>(const Corners& corners_m)>;

/// Each triangle takes the texture from the side of a box that it faces most.
std::optional<std::array<Vector2, 3>> wrap_from_box(const Corners& corners_m);

struct VideoLook {
  Texture texture;
  double texel_m;
  Vector3 to_sun;
  Bounds shaded_m;  ///< Cast shadows are drawn about here.
  Wrapping wrapping = wrap_from_box;
};

class VideoScene {
 public:
  VideoScene(Mesh mesh, VideoLook look);

  /// With a lens's slight blur and a sensor's noise. Any number of threads may call it.
  [[nodiscard]] GreyImage render(const Camera& camera, const Pose& world_from_camera, std::uint64_t seed) const;

 private:
  struct Face {
    Eigen::Matrix<float, 2, 4, Eigen::RowMajor> texel_from_world;
    Eigen::Vector3f normal;  // To the sun's side.
    float shaded, lit;       // The factors of its levels.
    bool is_plain;
  };

  [[nodiscard]] Face face_of(const std::array<std::int32_t, 3>& triangle) const;
  [[nodiscard]] float sunlit_share(const Eigen::Vector3f& point_m) const;

  Mesh mesh_;
  VideoLook look_;
  std::vector<Face> faces_;
  Eigen::Matrix<float, 3, 4> sun_pixel_from_world_;
  float sun_pixel_m_;
  std::vector<float> sun_nearness_;
};

}  // namespace vestige::sim
