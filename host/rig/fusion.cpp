#include "vestige/fusion.h"

#include <fmt/core.h>

#include <numeric>

#include "host/base/count_image.h"
#include "host/base/job.h"
#include "host/geometry/lens_model.h"
#include "kernels/fuse/fuse.h"
#include "kernels/runtime/color.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige {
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

bool is_rigid(const Pose& pose) {
  return pose.matrix().allFinite() && pose.linear().isUnitary(1e-4) && pose.linear().determinant() > 0;
}

void check_camera(const RigCamera& camera) {
  const auto expect = [&](bool holds, std::string_view need) {
    if (!holds) throw InputError(fmt::format("camera {} needs {}", camera.name, need));
  };
  const auto are_finite = [](const auto& values) {
    return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
  };
  const Lens& lens = camera.lens;
  expect(std::min(lens.width, lens.height) >= 2 && ImageShape{lens.width, lens.height}.pixels() <= INT32_MAX / 4,
         "the size of its images in `lens`: 2 x 2 pixels or more, and under 2^29 in all");
  expect(lens.focal_px.allFinite() && lens.focal_px.minCoeff() > 0 && lens.center_px.allFinite() &&
             are_finite(lens.distortion),
         "a `lens` of finite numbers, with focal lengths above 0");
  expect(is_rigid(camera.camera_from_rig), "a rotation and a translation as `camera_from_rig`");
  const RangeModel& range = camera.range;
  expect(camera.kind != CameraKind::depth || (are_finite(range.correction_m) && std::isfinite(range.nearest_fitted_m) &&
                                              range.nearest_fitted_m <= range.farthest_fitted_m),
         "a `range` of finite numbers, with `nearest_fitted_m` at most `farthest_fitted_m`");
}

void check_image(const RigCamera& camera, const CameraImage& image) {
  const auto expect = [&](bool holds, std::string_view member) {
    if (!holds)
      throw InputError(fmt::format("`{}` of camera {} must hold {} x {} pixels, as its lens has", member, camera.name,
                                   camera.lens.width, camera.lens.height));
  };
  const auto& [color, thermal, depth_m] = image;
  if ((!color.bytes.empty() && camera.kind != CameraKind::color) ||
      (!thermal.temperatures_c.empty() && camera.kind != CameraKind::thermal) ||
      (!depth_m.empty() && camera.kind != CameraKind::depth))
    throw InputError(
        fmt::format("camera {} got an image of another kind; list `images` in the order of the cameras", camera.name));
  const ImageShape shape{camera.lens.width, camera.lens.height, color.shape.bits == 16 ? 16 : 8};
  expect(color.bytes.empty() || (color.shape == shape && color.bytes.size() == shape.bytes()), "color");
  expect(thermal.temperatures_c.empty() || (ImageShape{thermal.width, thermal.height, shape.bits} == shape &&
                                            thermal.temperatures_c.size() == shape.pixels()),
         "thermal");
  expect(camera.kind != CameraKind::depth || depth_m.size() == shape.pixels(), "depth_m");
  if (std::ranges::any_of(depth_m, [](float value_m) { return value_m < 0 && std::isfinite(value_m); }))
    throw InputError(fmt::format("`depth_m` of camera {} is negative; 0 stands for no return", camera.name));
}

}  // namespace

struct [[gnu::visibility("hidden")]] SensorFusion::State {
  /// The kernels want the depth camera first, so it changes numbers with the first. This maps both ways.
  [[nodiscard]] int kernel_number(std::size_t camera) const {
    return static_cast<int>(camera == depth ? 0 : (camera == 0 ? depth : camera));
  }

  [[nodiscard]] std::vector<std::size_t> nearest_first(std::size_t camera) const {
    std::vector<std::size_t> order(cameras.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t other) {
      return (cameras[other].camera_from_rig * cameras[camera].camera_from_rig.inverse()).translation().norm();
    });
    return order;
  }

  void check_query(std::size_t camera) const {
    if (images.empty()) throw InputError("there is no frame to fuse; set_frame() gives one");
    if (camera >= cameras.size()) throw InputError(fmt::format("`camera` must be below {}", cameras.size()));
  }

  [[nodiscard]] std::vector<std::optional<Rgb>> colors_of_depth_pixels() const {
    std::vector<std::optional<Rgb>> colors(readings_m.size());
    for (const std::size_t source : nearest_first(depth)) {
      const Image& image = images[source].color;
      if (image.bytes.empty()) continue;
      const kernels::PixelTransfer at = fuser->transfer(0, kernel_number(source));
      for (std::size_t i = 0; i < colors.size(); ++i) {
        if (at.u_px[i] == kernels::kUnseenPx || colors[i]) continue;
        const Eigen::Vector3f mixed = bilinear(cameras[source].lens, at.u_px[i], at.v_px[i], [&](int x, int y) {
          return Eigen::Vector3f(Eigen::Vector3<std::uint8_t>(color_at(image, x, y).data()).cast<float>());
        });
        colors[i] = Rgb{kernels::to_byte(mixed[0]), kernels::to_byte(mixed[1]), kernels::to_byte(mixed[2])};
      }
    }
    return colors;
  }

  Context context;  // Its back end must outlive the fuser.
  std::vector<RigCamera> cameras;
  std::size_t depth = 0;
  kernels::FusedCamera depth_rays;
  std::vector<CameraImage> images;
  std::vector<float> readings_m;  // With 0 for what is not finite.
  std::unique_ptr<kernels::Fuser> fuser;
};

SensorFusion::SensorFusion(const Rig& rig, const Context& context)
    : state_(std::make_unique<State>(State{context, rig.cameras})) {
  const Job job(context);
  const std::vector<RigCamera>& cameras = rig.cameras;
  if (const auto count = std::ranges::count(cameras, CameraKind::depth, &RigCamera::kind); count != 1)
    throw InputError(fmt::format("`rig` must have one depth camera, not {}", count));
  std::ranges::for_each(cameras, check_camera);
  state_->depth = std::ranges::find(cameras, CameraKind::depth, &RigCamera::kind) - cameras.begin();
  const RigCamera& depth = cameras[state_->depth];
  kernels::FuseSetup setup{{.is_along_ray = depth.range.is_along_ray,
                            .nearest_fitted_m = static_cast<float>(depth.range.nearest_fitted_m),
                            .farthest_fitted_m = static_cast<float>(depth.range.farthest_fitted_m)}};
  std::ranges::copy(depth.range.correction_m, setup.depth.correction_m);
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    const RigCamera& camera = cameras[state_->kernel_number(i)];
    setup.cameras.push_back(fused_camera(camera.lens, camera.camera_from_rig * depth.camera_from_rig.inverse()));
  }
  state_->fuser = job.backend().fuser(setup);
  state_->depth_rays = std::move(setup.cameras[0]);
}

SensorFusion::SensorFusion(SensorFusion&& other) noexcept = default;
SensorFusion& SensorFusion::operator=(SensorFusion&& other) noexcept = default;
SensorFusion::~SensorFusion() = default;

void SensorFusion::set_frame(std::vector<CameraImage> images) {
  State& state = *state_;
  const Job job(state.context);
  if (images.size() != state.cameras.size())
    throw InputError(
        fmt::format("`images` must have one for each of the {} cameras, not {}", state.cameras.size(), images.size()));
  for (std::size_t i = 0; i < images.size(); ++i) check_image(state.cameras[i], images[i]);
  state.images = std::move(images);
  state.readings_m = state.images[state.depth].depth_m;
  for (float& reading_m : state.readings_m) reading_m = std::isfinite(reading_m) ? reading_m : 0;
  state.fuser->set_depth(state.readings_m);
}

const std::vector<CameraImage>& SensorFusion::frame() const { return state_->images; }

std::vector<float> SensorFusion::inverse_depths_per_m(std::size_t camera) {
  const Job job(state_->context);
  state_->check_query(camera);
  return state_->fuser->nearness(state_->kernel_number(camera));
}

std::vector<float> SensorFusion::temperatures_c(std::size_t camera) {
  constexpr std::size_t kPixelsPerTask = 16384;
  const State& state = *state_;
  const Job job(state.context);
  state.check_query(camera);
  const Lens& lens = state.cameras[camera].lens;
  std::vector<float> result(ImageShape{lens.width, lens.height}.pixels(), NAN);
  for (const std::size_t source : state.nearest_first(camera)) {
    const ThermalImage& thermal = state.images[source].thermal;
    if (thermal.temperatures_c.empty()) continue;
    const kernels::PixelTransfer at = state.fuser->transfer(state.kernel_number(camera), state.kernel_number(source));
    kernels::parallel_chunks(result.size(), kPixelsPerTask, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        if (at.u_px[i] == kernels::kUnseenPx || !std::isnan(result[i])) continue;
        result[i] = bilinear(state.cameras[source].lens, at.u_px[i], at.v_px[i],
                             [&](int x, int y) { return thermal.temperatures_c[y * thermal.width + x]; });
      }
    });
  }
  return result;
}

Measurement SensorFusion::measurement(const Pose& world_from_rig) {
  const State& state = *state_;
  const Job job(state.context);
  if (!is_rigid(world_from_rig)) throw InputError("`world_from_rig` must be a rotation and a translation");
  const std::vector<float> inverse_depths = inverse_depths_per_m(state.depth);
  const std::vector<float> temperatures = temperatures_c(state.depth);
  const std::vector<std::optional<Rgb>> colors = state.colors_of_depth_pixels();
  const std::vector<float>& depth_m = state.images[state.depth].depth_m;
  const Pose world_from_depth = world_from_rig * state.cameras[state.depth].camera_from_rig.inverse();
  Measurement result{world_from_depth.translation()};
  for (std::size_t i = 0; i < inverse_depths.size(); ++i) {
    const Vector3 ray(state.depth_rays.ray_x[i], state.depth_rays.ray_y[i], 1);
    if (depth_m[i] == 0) result.open_directions.emplace_back(world_from_depth.linear() * ray);
    if (inverse_depths[i] == 0) continue;
    result.points_m.push_back(world_from_depth * (ray / inverse_depths[i]));
    result.colors.push_back(colors[i]);
    result.temperatures_c.push_back(temperatures[i]);
  }
  return result;
}

}  // namespace vestige
