#include "host/sim/sensor_rig.h"

#include "host/scan/downsample.h"
#include "host/sense/frames.h"
#include "host/sense/pixels.h"
#include "host/sim/mesh_builder.h"

namespace vestige::sim {
namespace {

constexpr double kTurnS = 0.1;
constexpr double kLidarRangeM = 100, kLidarNoiseM = 0.01;
constexpr double kTwoPi = 2 * std::numbers::pi;

Pose body_from_lidar() { return Pose(Eigen::Translation3d(0, 0, 0.12)); }

}  // namespace

Mesh sensor_hall() {
  const Rgb stone{190, 180, 160};
  MeshBuilder builder;
  builder.add_box({-8, -5, 0}, {8, 5, 5}, stone);
  for (const Vector2& foot_m :
       {Vector2(-5.5, 3.6), Vector2(-1, 3.8), Vector2(2.5, 3.7), Vector2(-3, -3.9), Vector2(5.5, -3.4)})
    builder.add_box({foot_m.x() - 0.3, foot_m.y() - 0.3, 0}, {foot_m.x() + 0.3, foot_m.y() + 0.3, 5}, stone);
  builder.add_box({6.4, -1, 0}, {8, 2, 2.2}, stone);
  builder.add_box({-8, -5, 0}, {-6, -2.5, 3.5}, stone);
  builder.add_box({-1.2, -0.5, 0}, {0.4, 0.4, 1.9}, stone);
  return std::move(builder).finish();
}

PoseOverTime laps_within(const Bounds& bounds_m) {
  constexpr double kSpeedMPerS = 0.7;
  const Vector2 radii_m = bounds_m.sizes().head<2>().cwiseProduct(Vector2(0.27, 0.22)).cwiseMax(0.1);
  const Vector3 middle_m(bounds_m.center().x(), bounds_m.center().y(),
                         bounds_m.min().z() + std::min(1.5, bounds_m.sizes().z() / 2));
  return [=](double time_s) -> Pose {
    const double along_rad = time_s * kSpeedMPerS / radii_m.mean();
    const Vector3 offset_m(radii_m.x() * std::sin(along_rad), -radii_m.y() * std::cos(along_rad),
                           0.15 * std::sin(0.9 * time_s));
    const double yaw_rad = std::atan2(radii_m.y() * std::sin(along_rad), radii_m.x() * std::cos(along_rad));
    return Eigen::Translation3d(middle_m + offset_m) * Eigen::AngleAxisd(yaw_rad, Vector3::UnitZ()) *
           Eigen::AngleAxisd(0.05 * std::sin(1.3 * time_s), Vector3::UnitY()) *
           Eigen::AngleAxisd(0.05 * std::sin(1.7 * time_s), Vector3::UnitX());
  };
}

SensorRig::SensorRig(Mesh site, PoseOverTime motion, const Camera& camera, std::uint64_t seed)
    : world_(site, 0),
      bounds_m_(scan::bounds_of(site.vertices_m)),
      video_(std::move(site),
             {Texture(SurfacePattern::weathered, seed), 0.008, Vector3(0.3, 0.5, 0.8).normalized(), bounds_m_}),
      motion_(std::move(motion)),
      seed_(seed),
      mounts_{{0, "base_link", "lidar", body_from_lidar()}} {
  streams_ = {{"/tf_static", "", SensorKind::transforms, 0,
               [this](double /*time_s*/, std::uint64_t /*number*/) { return mounts_; }},
              {"/odom", "odom", SensorKind::odometry, 50,
               [this](double time_s, std::uint64_t /*number*/) {
                 return Odometry{"base_link", drifting_pose(time_s)};
               }},
              {"/ground_truth", "site", SensorKind::odometry, 50,
               [this](double time_s, std::uint64_t /*number*/) {
                 return Odometry{"base_link", motion_(time_s)};
               }},
              {"/lidar/points", "lidar", SensorKind::sweep, 1 / kTurnS,
               [this](double time_s, std::uint64_t number) { return sweep(time_s, number); }},
              {"/scan", "lidar", SensorKind::range_scan, 1 / kTurnS,
               [this](double time_s, std::uint64_t number) { return range_scan(time_s, number); }}};
  const auto grey = [=, this](const Pose& pose, std::uint64_t noise) {
    return SensorImage{camera.width, camera.height, PixelFormat::grey8, video_.render(camera, pose, noise).levels};
  };
  const Camera thermal{160, 120, camera.horizontal_fov_rad};
  add_camera("left", camera, {0.1, 0.06, 0}, 20, grey);
  add_camera("right", camera, {0.1, -0.06, 0}, 20, grey);
  add_camera("depth", camera, {0.1, 0, 0.03}, 20,
             [=, this](const Pose& pose, std::uint64_t noise) { return depth_image(camera, pose, noise); });
  add_camera("thermal", thermal, {0.1, 0, -0.03}, 10,
             [=, this](const Pose& pose, std::uint64_t /*noise*/) { return thermal_image(thermal, pose); });
}

void SensorRig::add_camera(const std::string& name, const Camera& camera, const Vector3& at_m, double rate_hz,
                           std::function<SensorImage(const Pose&, std::uint64_t)> expose) {
  const std::string frame = name + "_optical_frame";
  const Pose body_from_camera = Eigen::Translation3d(at_m) * sense::body_from_optical();
  mounts_.push_back({0, "base_link", frame, body_from_camera});
  const Lens lens{camera.width, camera.height, Vector2::Constant(camera.focal_px()),
                  camera.intrinsics().col(2).head<2>()};
  streams_.push_back({"/" + name + "/camera_info", frame, SensorKind::calibration, 5,
                      [lens](double /*time_s*/, std::uint64_t /*number*/) { return CameraCalibration{lens}; }});
  streams_.push_back(
      {"/" + name + "/image_raw", frame, SensorKind::image, rate_hz,
       [=, this, own = streams_.size(), expose = std::move(expose)](double time_s, std::uint64_t number) {
         return expose(motion_(time_s) * body_from_camera, kernels::stream_state(seed_ + own, number));
       }});
}

/// In millimetres. Its noise grows with the square of the depth, as that of a camera which triangulates.
SensorImage SensorRig::depth_image(const Camera& camera, const Pose& site_from_camera, std::uint64_t seed) const {
  constexpr float kRangeM = 10, kNoisePerM = 0.001f;
  const std::vector<float> nearness = rasterize(world_.mesh(), camera, site_from_camera).nearness;
  kernels::Random random(seed);
  std::vector<std::uint16_t> counts(nearness.size());
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (!(nearness[i] > 1 / kRangeM)) continue;
    counts[i] = static_cast<std::uint16_t>(std::lround(1000 / (nearness[i] + kNoisePerM * random.uniform(-1, 1))));
  }
  return sense::sensor_image(camera.width, camera.height, PixelFormat::grey16, counts);
}

/// In hundredths of a kelvin. The floor has 15 C, each metre above it adds 2, and the far end has a warm patch.
SensorImage SensorRig::thermal_image(const Camera& camera, const Pose& site_from_camera) const {
  const std::vector<float> nearness = rasterize(world_.mesh(), camera, site_from_camera).nearness;
  const Eigen::Matrix3d ray_from_pixel = camera.intrinsics().inverse();
  const Vector3 patch_m = bounds_m_.min() + bounds_m_.sizes().cwiseProduct(Vector3(1, 0.2, 0.35));
  std::vector<std::uint16_t> counts(nearness.size());
  for (int i = 0; i < std::ssize(counts); ++i) {
    if (!(nearness[i] > 0)) continue;
    const auto [y, x] = std::div(i, camera.width);
    const Vector3 point_m = site_from_camera * (ray_from_pixel * Vector3(x, y, 1) / nearness[i]);
    const double celsius =
        15 + 2 * (point_m.z() - bounds_m_.min().z()) + 20 * std::exp(-(point_m - patch_m).squaredNorm());
    counts[i] = static_cast<std::uint16_t>(std::lround(std::min(100 * celsius + 27315, 65535.0)));
  }
  return sense::sensor_image(camera.width, camera.height, PixelFormat::grey16, counts);
}

/// Each column is measured from where the vehicle is by then.
Sweep SensorRig::sweep(double time_s, std::uint64_t number) const {
  constexpr int kColumns = 512, kRings = 32;
  kernels::Random random(seed_, 2 * number);
  Sweep sweep;
  for (int column = 0; column < kColumns; ++column) {
    const double share = 1.0 * column / kColumns;
    const Pose pose = motion_(time_s + share * kTurnS) * body_from_lidar();
    const Vector2 bearing(std::cos(share * kTwoPi), std::sin(share * kTwoPi));
    for (int ring = 0; ring < kRings; ++ring) {
      const Vector3 beam = Vector3(bearing.x(), bearing.y(), 0.9 * (1.0 * ring / (kRings - 1) - 0.5)).normalized();
      const double range_m = world_.range_m(pose.translation(), pose.linear() * beam, kLidarRangeM);
      if (!(range_m < kLidarRangeM)) continue;
      sweep.cloud.points_m.emplace_back(beam * (range_m + kLidarNoiseM * random.normal()));
      sweep.offsets_s.push_back(static_cast<float>(share * kTurnS));
    }
  }
  return sweep;
}

RangeScan SensorRig::range_scan(double time_s, std::uint64_t number) const {
  constexpr int kBeams = 360;
  kernels::Random random(seed_, 2 * number + 1);
  RangeScan scan{0, kTwoPi / kBeams, kTurnS / kBeams, 0.1, 25};
  for (int i = 0; i < kBeams; ++i) {
    const Pose pose = motion_(time_s + i * scan.step_s) * body_from_lidar();
    const Vector3 beam(std::cos(i * scan.step_rad), std::sin(i * scan.step_rad), 0);
    scan.ranges_m.push_back(static_cast<float>(world_.range_m(pose.translation(), pose.linear() * beam, kLidarRangeM) +
                                               kLidarNoiseM * random.normal()));
  }
  return scan;
}

/// Level, from where it started. Its errors come and go within minutes, so that they stay bounded in a long run.
Pose SensorRig::drifting_pose(double time_s) const {
  const Pose drift = Eigen::Translation3d(Vector3(0.6, -0.4, 0.1) * std::sin(time_s / 50)) *
                     Eigen::AngleAxisd(0.1 * std::sin(time_s / 70), Vector3::UnitZ());
  return drift * Eigen::Translation3d(-motion_(0).translation()) * motion_(time_s);
}

}  // namespace vestige::sim
