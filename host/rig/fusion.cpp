#include "host/rig/fusion.h"

#include <numeric>

#include "host/base/count_image.h"
#include "host/geometry/lens_model.h"
#include "kernels/runtime/color.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rig {
namespace {

kernels::FusedCamera fused_camera(const Lens& lens, const Pose& camera_from_depth) {
  const double radius = geometry::reach_of(lens).radius;
  kernels::FusedCamera camera;
  geometry::set_lens(camera.view, lens, radius);
  for (int row = 0; row < 3; ++row)
    camera.view.rotation_rows[row] = kernels::to_float3(camera_from_depth.linear().row(row).transpose());
  camera.view.translation_m = kernels::to_float3(camera_from_depth.translation());
  camera.ray_x.resize(camera.view.pixels());
  camera.ray_y.resize(camera.view.pixels());
  kernels::parallel_each(lens.height, [&](std::size_t y) {
    for (int x = 0; x < lens.width; ++x) {
      const Vector2 ray =
          geometry::ray_of(lens, Vector2(x, static_cast<double>(y)), radius).value_or(Vector2(NAN, NAN));
      camera.ray_x[y * lens.width + x] = static_cast<float>(ray.x());
      camera.ray_y[y * lens.width + x] = static_cast<float>(ray.y());
    }
  });
  return camera;
}

/// Of `value_at(x, y)`.
template <class ValueAt>
auto bilinear(const Lens& lens, float u_px, float v_px, ValueAt value_at) -> decltype(value_at(0, 0)) {
  const int left = std::clamp(static_cast<int>(u_px), 0, lens.width - 2);
  const int top = std::clamp(static_cast<int>(v_px), 0, lens.height - 2);
  const float across = std::clamp(u_px - static_cast<float>(left), 0.0f, 1.0f);
  const float down = std::clamp(v_px - static_cast<float>(top), 0.0f, 1.0f);
  return (value_at(left, top) * (1 - across) + value_at(left + 1, top) * across) * (1 - down) +
         (value_at(left, top + 1) * (1 - across) + value_at(left + 1, top + 1) * across) * down;
}

}  // namespace

Fusion::Fusion(std::vector<RigCamera> cameras, const kernels::Backend& backend) : cameras_(std::move(cameras)) {
  const RangeModel& range = cameras_[0].range;
  kernels::FuseSetup setup{{.is_along_ray = range.is_along_ray,
                            .nearest_fitted_m = static_cast<float>(range.nearest_fitted_m),
                            .farthest_fitted_m = static_cast<float>(range.farthest_fitted_m)}};
  std::ranges::copy(range.correction_m, setup.depth.correction_m);
  for (const RigCamera& camera : cameras_)
    setup.cameras.push_back(fused_camera(camera.lens, camera.camera_from_rig * cameras_[0].camera_from_rig.inverse()));
  fuser_ = backend.fuser(setup);
  depth_ = std::move(setup.cameras[0]);
}

void Fusion::set_frame(std::vector<Picture> pictures) {
  pictures_ = std::move(pictures);
  fuser_->set_depth(pictures_[0].readings_m);
}

std::vector<std::size_t> Fusion::nearest_first(std::size_t camera) const {
  std::vector<std::size_t> order(cameras_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t other) {
    return (cameras_[other].camera_from_rig * cameras_[camera].camera_from_rig.inverse()).translation().norm();
  });
  return order;
}

std::vector<float> Fusion::temperatures_c(std::size_t camera) {
  constexpr std::size_t kPixelsPerTask = 16384;
  std::vector<float> result(static_cast<std::size_t>(cameras_[camera].lens.width) * cameras_[camera].lens.height, NAN);
  for (const std::size_t source : nearest_first(camera)) {
    const ThermalImage& heat = pictures_[source].heat;
    if (heat.temperatures_c.empty()) continue;
    const kernels::PixelTransfer at = fuser_->transfer(static_cast<int>(camera), static_cast<int>(source));
    kernels::parallel_chunks(result.size(), kPixelsPerTask, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        if (at.u_px[i] == kernels::kUnseenPx || !std::isnan(result[i])) continue;
        result[i] = bilinear(cameras_[source].lens, at.u_px[i], at.v_px[i],
                             [&](int x, int y) { return heat.temperatures_c[y * heat.width + x]; });
      }
    });
  }
  return result;
}

Measurement Fusion::measurement(const Pose& world_from_rig) {
  const std::vector<float> nearness_of = nearness();
  const std::vector<float> heat_c = temperatures_c(0);
  std::vector<std::optional<Rgb>> colors(nearness_of.size());
  for (const std::size_t source : nearest_first(0)) {
    const Image& image = pictures_[source].color;
    if (image.bytes.empty()) continue;
    const kernels::PixelTransfer at = fuser_->transfer(0, static_cast<int>(source));
    for (std::size_t i = 0; i < colors.size(); ++i) {
      if (at.u_px[i] == kernels::kUnseenPx || colors[i]) continue;
      const Eigen::Vector3f mixed = bilinear(cameras_[source].lens, at.u_px[i], at.v_px[i], [&](int x, int y) {
        return Eigen::Vector3f(Eigen::Vector3<std::uint8_t>(color_at(image, x, y).data()).cast<float>());
      });
      colors[i] = Rgb{kernels::to_byte(mixed[0]), kernels::to_byte(mixed[1]), kernels::to_byte(mixed[2])};
    }
  }
  const Pose world_from_depth = world_from_rig * cameras_[0].camera_from_rig.inverse();
  Measurement result{world_from_depth.translation()};
  for (std::size_t i = 0; i < nearness_of.size(); ++i) {
    const Vector3 ray(depth_.ray_x[i], depth_.ray_y[i], 1);
    if (pictures_[0].readings_m[i] == 0) result.open_directions.emplace_back(world_from_depth.linear() * ray);
    if (nearness_of[i] == 0) continue;
    result.points_m.push_back(world_from_depth * (ray / nearness_of[i]));
    result.colors.push_back(colors[i]);
    result.temperatures_c.push_back(heat_c[i]);
  }
  return result;
}

}  // namespace vestige::rig
