// Figure 10 of Kratky et al.: what errors in the lamp's pose do to the normals of a lion statue.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "host/base/outputs.h"
#include "host/io/image/image_file.h"
#include "host/io/mesh/mesh_file.h"
#include "host/io/rti/lamp_log.h"
#include "host/plan/light/light_order.h"
#include "host/plan/path/airspace.h"
#include "host/plan/path/viewing.h"
#include "host/rti/normals.h"
#include "host/scan/downsample.h"
#include "host/sim/render.h"
#include "kernels/runtime/random.h"
#include "tests/support/real_data.h"
#include "tests/support/repeats.h"
#include "tests/support/scenes.h"
#include "tests/support/temporary_folder.h"
#include "vestige/rti.h"

namespace vestige {
namespace {

class LionUnderLamps : public test::RealData {
 protected:
  void SetUp() override {
    RealData::SetUp();
    if (IsSkipped() || HasFatalFailure()) return;
    Mesh lion = io::read_mesh(data("map/heritage/lionstatue.obj"));
    const Bounds bounds = scan::bounds_of(lion.vertices_m);
    for (Vector3& v : lion.vertices_m) {
      v = (v - bounds.center()) / bounds.sizes().y();
      v = Vector3(v.z(), v.x(), v.y());
    }
    world_.emplace(std::move(lion), 2e-4);
    // As in a plan, the target is the middle of what the camera sees.
    const auto seen_m = on_the_lion([](int, int, const geometry::Hit& hit) { return hit.position_m; });
    for (const Vector3& point_m : seen_m) target_m_.y() += point_m.y() / static_cast<double>(seen_m.size());
  }

  /// The lamp is logged where it should be, and is off by `noise_m` along each axis and by ten degrees for each metre
  /// of that.
  void photograph(int count, double distance_m, double noise_m, std::uint64_t seed) {
    kernels::Random random(seed);
    LampLog log{pose_, camera_.horizontal_fov_rad, target_m_, -Vector3::UnitY()};
    for (const Vector3& light : plan::ordered_lights({.count = count}, TourMethod::sppa, Vector3::UnitZ(), 0)) {
      const Vector3 direction = lights_from_world(pose_).transpose() * light;
      const Vector3 lamp_m = target_m_ + direction * distance_m + noise_m * random.normal3<Vector3>();
      const Vector3 axis =
          (random.normal3<Vector3>().cross(direction) * radians(10) * noise_m - direction).normalized();
      const Path file = folder_ / fmt::format("{}.png", log.photos.size());
      io::write_picture(file, sim::render(*world_, camera_, pose_,
                                          {.lamps = {{lamp_m, Vector3::Constant(0.8 * distance_m * distance_m), axis}},
                                           .noise_levels = 0.7,
                                           .seed = random.bits()}));
      log.photos.push_back({file, target_m_ + direction * distance_m});
    }
    io::write_lamp_log(folder_ / "lamps.yaml", log);
  }

  std::vector<Vector3> normals(bool refines_lights) {
    fit_rti(folder_ / "lamps.yaml", folder_ / "lion.ptm",
            {.normals = folder_ / "normals.png", .refines_lights = refines_lights});
    const Image map = io::read_image(folder_ / "normals.png");
    return on_the_lion([&](int x, int y, const geometry::Hit& /*hit*/) { return rti::normal_at(map, x, y); });
  }

  std::vector<Vector3> on_the_lion(const std::function<Vector3(int, int, const geometry::Hit&)>& value_at) {
    const Eigen::Matrix3d ray_from_pixel = pose_.linear() * camera_.intrinsics().inverse();
    std::vector<Vector3> found;
    for (int y = 0; y < camera_.height; ++y) {
      for (int x = 0; x < camera_.width; ++x) {
        if (const auto hit = world_->trace(pose_.translation(), (ray_from_pixel * Vector3(x, y, 1)).normalized()))
          found.push_back(value_at(x, y, *hit));
      }
    }
    return found;
  }

  static double mean_angle_rad(const std::vector<Vector3>& a, const std::vector<Vector3>& b) {
    double sum_deg = 0;
    for (std::size_t i = 0; i < a.size(); ++i) sum_deg += test::angle_deg(a[i], b[i]);
    return radians(sum_deg) / static_cast<double>(a.size());
  }

  /// The mean errors against the reference: as logged and refined. It prints them, and those against the mesh.
  Vector2 errors_rad(const std::vector<Vector3>& reference, double distance_m, double noise_m) {
    const auto truth = on_the_lion(
        [&](int, int, const geometry::Hit& hit) -> Vector3 { return lights_from_world(pose_) * hit.normal; });
    const int runs = test::repeats(3);
    Eigen::Vector4d mean_rad = Eigen::Vector4d::Zero();
    for (int run = 0; run < runs; ++run) {
      photograph(60, distance_m, noise_m, run);
      for (const int refines : {0, 1}) {
        const std::vector<Vector3> found = normals(refines == 1);
        mean_rad[refines] += mean_angle_rad(found, reference) / runs;
        mean_rad[2 + refines] += mean_angle_rad(found, truth) / runs;
      }
    }
    fmt::print(
        "lamp at {:.1f} m, noise {:.1f} m: {:.4f} rad, refined {:.4f}; against the mesh {:.4f}, {:.4f}, reference "
        "{:.4f}\n",
        distance_m, noise_m, mean_rad[0], mean_rad[1], mean_rad[2], mean_rad[3], mean_angle_rad(reference, truth));
    return mean_rad.head<2>();
  }

  test::TemporaryFolder folder_;
  std::optional<geometry::World> world_;
  Vector3 target_m_ = Vector3::Zero();
  Camera camera_{160, 120, radians(20)};
  Pose pose_ = plan::level_pose({0, -5, 0}, Vector3::Zero());
};

TEST_F(LionUnderLamps, NormalsBearThePapersNoiseAndRefiningTheLightsBeatsThat) {
  // The paper gives no distance, but its tour of 56 positions was 110.55 m long.
  std::vector<Vector3> tour = plan::ordered_lights({.count = 56}, TourMethod::sppa, Vector3::UnitZ(), 0);
  tour.push_back(tour.front());
  const double distance_m = 110.55 / plan::length_m(tour);
  photograph(360, distance_m, 0, 99);
  const std::vector<Vector3> reference = normals(false);
  const Vector2 error_rad = errors_rad(reference, distance_m, 0.3);
  EXPECT_LE(error_rad[0], 0.023);  // The paper has 0.026.
  EXPECT_LT(error_rad[1], 0.85 * error_rad[0]);
  if (test::repeats(0) == 0) return;
  for (const double noise_m : {0.0, 0.1, 0.6, 1.0}) errors_rad(reference, distance_m, noise_m);
  photograph(360, 3, 0, 99);
  errors_rad(normals(false), 3, 0.3);
}

}  // namespace
}  // namespace vestige
