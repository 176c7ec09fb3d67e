#include "host/sim/video_scene.h"

#include "host/plan/path/viewing.h"
#include "kernels/runtime/random.h"

namespace vestige::sim {
namespace {

constexpr int kSunSidePx = 1024;

/// [1 6 1] / 8 each way, and noise of about one level.
GreyImage developed(const std::vector<float>& levels, const Camera& camera, std::uint64_t seed) {
  GreyImage image{camera.width, camera.height, std::vector<std::uint8_t>(levels.size())};
  kernels::Random random(seed);
  const std::size_t width = camera.width;
  std::vector<float> row(width + 2);
  for (int y = 0; y < camera.height; ++y) {
    const auto at = [&](int other) {
      return Eigen::ArrayXf::Map(&levels[std::clamp(other, 0, camera.height - 1) * width], camera.width);
    };
    Eigen::ArrayXf::Map(&row[1], camera.width) = at(y - 1) + 6 * at(y) + at(y + 1);
    row.front() = row[1];
    row.back() = row[width];
    std::uint64_t bits = 0;
    for (std::size_t x = 0; x < width; ++x) {
      bits = x % 8 == 0 ? random.bits() : bits >> 8;
      const float noise = static_cast<float>(static_cast<int>(bits & 15) - static_cast<int>(bits >> 4 & 15)) * 0.16f;
      image.levels[y * width + x] = static_cast<std::uint8_t>(
          std::clamp((row[x] + 6 * row[x + 1] + row[x + 2]) / 64 + noise + 0.5f, 0.0f, 255.0f));
    }
  }
  return image;
}

}  // namespace

std::optional<std::array<Vector2, 3>> wrap_from_box(const Corners& corners_m) {
  int axis = 0;
  (corners_m[1] - corners_m[0]).cross(corners_m[2] - corners_m[0]).cwiseAbs().maxCoeff(&axis);
  std::array<Vector2, 3> positions_m;
  // The shear keeps the front and the back of a thing from having the same pattern.
  std::ranges::transform(corners_m, positions_m.begin(), [&](const Vector3& p) {
    return Vector2(p[axis == 0 ? 1 : 0] + 0.37 * p[axis] + 1.3 * axis, p[axis == 2 ? 1 : 2]);
  });
  return positions_m;
}

VideoScene::VideoScene(Mesh mesh, VideoLook look)
    : mesh_(std::move(mesh)), look_(std::move(look)), faces_(mesh_.triangles.size()) {
  constexpr double kFarness = 30;  // The shadows' camera stands this many radii away.
  std::ranges::transform(mesh_.triangles, faces_.begin(), [&](const auto& triangle) { return face_of(triangle); });
  const double radius_m = look_.shaded_m.diagonal().norm() / 2;
  const Camera sun{kSunSidePx, kSunSidePx, 2 * std::atan(1 / kFarness)};
  const Pose pose =
      plan::look_at(look_.shaded_m.center() + look_.to_sun * (kFarness * radius_m), look_.shaded_m.center());
  sun_nearness_ = rasterize(mesh_, sun, pose).nearness;
  sun_pixel_from_world_ = (sun.intrinsics() * pose.inverse().affine()).cast<float>();
  sun_pixel_m_ = static_cast<float>(2 * radius_m / kSunSidePx);
}

VideoScene::Face VideoScene::face_of(const std::array<std::int32_t, 3>& triangle) const {
  constexpr double kSkyShare = 0.15;
  const Corners corners_m = {mesh_.vertices_m[triangle[0]], mesh_.vertices_m[triangle[1]],
                             mesh_.vertices_m[triangle[2]]};
  const Vector3 normal = (corners_m[1] - corners_m[0]).cross(corners_m[2] - corners_m[0]).normalized();
  const double cosine = normal.dot(look_.to_sun);
  double paint = 1;
  if (!mesh_.colors.empty()) paint = 0.4 + 0.6 * mesh_.colors[triangle[0]][1] / 255;
  const auto factor = [&](double light) { return static_cast<float>(paint * std::pow(light, 1 / 2.2)); };
  const auto positions_m = look_.wrapping(corners_m);
  Face face{Eigen::Matrix<float, 2, 4>::Zero(), (cosine < 0 ? -normal : normal).cast<float>(), factor(kSkyShare),
            factor(kSkyShare + std::abs(cosine)), !positions_m || !(normal.norm() > 0.5)};
  if (face.is_plain || !positions_m) return face;
  Eigen::Matrix3d spans_m;
  spans_m << corners_m[1] - corners_m[0], corners_m[2] - corners_m[0], normal;
  Eigen::Matrix<double, 2, 3> slopes;
  slopes << (*positions_m)[1] - (*positions_m)[0], (*positions_m)[2] - (*positions_m)[0], Vector2::Zero();
  slopes = slopes * spans_m.inverse();
  face.texel_from_world << (slopes / look_.texel_m).cast<float>(),
      (((*positions_m)[0] - slopes * corners_m[0]) / look_.texel_m).cast<float>();
  return face;
}

inline float VideoScene::sunlit_share(const Eigen::Vector3f& point_m) const {
  const Eigen::Vector3f seen = sun_pixel_from_world_.leftCols<3>() * point_m + sun_pixel_from_world_.col(3);
  const float nearness = 1 / seen.z();
  const float x = seen.x() * nearness;
  const float y = seen.y() * nearness;
  if (!(std::min(x, y) >= 0 && std::max(x, y) < kSunSidePx - 1)) return 1;
  const float* above = &sun_nearness_[static_cast<std::size_t>(y) * kSunSidePx + static_cast<std::size_t>(x)];
  const float across = x - static_cast<float>(static_cast<int>(x));
  const auto row = [&](const float* from) {
    return (from[0] > nearness ? 0 : 1 - across) + (from[1] > nearness ? 0 : across);
  };
  return row(above) + (y - static_cast<float>(static_cast<int>(y))) * (row(above + kSunSidePx) - row(above));
}

GreyImage VideoScene::render(const Camera& camera, const Pose& world_from_camera, std::uint64_t seed) const {
  constexpr float kSky = 215;
  constexpr float kPlain = 150;
  Raster raster = rasterize(mesh_, camera, world_from_camera);
  const Eigen::Matrix3f ray_from_pixel = (world_from_camera.linear() * camera.intrinsics().inverse()).cast<float>();
  const Eigen::Vector3f eye_m = world_from_camera.translation().cast<float>();
  const auto texels_per_m2 = static_cast<float>(1 / (camera.focal_px() * look_.texel_m));
  std::size_t i = 0;
  for (int y = 0; y < camera.height; ++y) {
    const Eigen::Vector3f first = ray_from_pixel * Eigen::Vector3f(0, static_cast<float>(y), 1);
    for (int x = 0; x < camera.width; ++x, ++i) {
      float& level = raster.nearness[i];  // Its place is reused.
      if (raster.triangles[i] < 0) {
        level = kSky;
        continue;
      }
      const Face& face = faces_[raster.triangles[i]];
      const Eigen::Vector3f ray = first + ray_from_pixel.col(0) * static_cast<float>(x);
      const float depth_m = 1 / level;
      const Eigen::Vector3f point_m = eye_m + ray * depth_m;
      const float facing = -face.normal.dot(ray);
      const float sun = facing > 0 ? sunlit_share(point_m + face.normal * (2 * sun_pixel_m_)) : 0;
      const Eigen::Vector2f texel = face.texel_from_world.leftCols<3>() * point_m + face.texel_from_world.col(3);
      const float footprint = depth_m * texels_per_m2 / std::max(std::abs(facing), 0.15f);
      level = (face.is_plain ? kPlain : look_.texture.sample(texel.x(), texel.y(), footprint)) *
              (face.shaded + sun * (face.lit - face.shaded));
    }
  }
  return developed(raster.nearness, camera, seed);
}

}  // namespace vestige::sim
