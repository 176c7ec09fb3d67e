#include <numeric>

#include "host/bench/trial.h"
#include "host/map/distance_field.h"
#include "host/map/voxelize.h"
#include "host/scan/downsample.h"
#include "host/scan/icp.h"
#include "host/scan/range_image.h"
#include "kernels/agree/agree.h"
#include "kernels/fpfh/fpfh.h"
#include "kernels/runtime/eigen.h"

namespace vestige::bench {
namespace {

constexpr double kDomeRadiusM = 10;

/// A sphere about the origin, in the order of a scanner's rows.
std::vector<Vector3> sphere_of(int points, double radius_m = kDomeRadiusM) {
  std::vector<Vector3> points_m(points);
  for (int i = 0; i < points; ++i) {
    const double z = 2 * (i + 0.5) / points - 1;
    points_m[i] << Eigen::Rotation2Dd(4 * i / std::sqrt(points)) * Vector2(std::sqrt(1 - z * z), 0) * radius_m,
        z * radius_m;
  }
  return points_m;
}

class Downsample final : public Trial {
 public:
  explicit Downsample(const Setup& setup) : binner_(setup.backend.voxel_binner()) {
    bytes = static_cast<double>(points_m_.size() * sizeof(Vector3));
  }

  void run() override { scan::downsample(points_m_, 0.1, *binner_); }

 private:
  std::vector<Vector3> points_m_ = sphere_of(1'000'000);
  std::unique_ptr<kernels::VoxelBinner> binner_;
};

class DescribePoints final : public Trial {
 public:
  explicit DescribePoints(const Setup& setup)
      : cloud_(scan::index_with_normals(sphere_of(5000), Vector3::Zero(), setup.backend)),
        estimator_(setup.backend.fpfh_estimator()) {
    bytes = 4.0 * 5000 * (6 + 33);
  }

  void run() override { estimator_->describe(*cloud_, 2.5f); }

 private:
  std::unique_ptr<kernels::PointIndex> cloud_;
  std::unique_ptr<kernels::FpfhEstimator> estimator_;
};

class CountInliers final : public Trial {
 public:
  explicit CountInliers(const Setup& setup) : counter_(setup.backend.inlier_counter()) {
    const auto cloud = setup.backend.point_index(kernels::to_points(sphere_of(5000)));
    cloud->estimate_normals(10, {});
    kernels::DescriptorMatches matches{std::vector<std::int32_t>(5000)};
    std::iota(matches.index.begin(), matches.index.end(), 0);
    counter_->set_matches({*cloud, *cloud, matches, matches, 1, 0.15f});
    for (int i = 0; i < 2000; ++i) poses_.push_back(kernels::to_rigid(Pose(Eigen::AngleAxisd(i, Vector3::UnitZ()))));
    operations = 27.0 * 2000 * 10000;
  }

  void run() override { counter_->count(poses_); }

 private:
  std::vector<kernels::Rigid> poses_;
  std::unique_ptr<kernels::InlierCounter> counter_;
};

class TestSights final : public Trial {
 public:
  explicit TestSights(const Setup& setup) : seen_(sphere_of(100'000), Vector3::Zero(), setup.backend) {
    bytes = 12.0 * 30'000 * 20;
  }

  void run() override {
    shares_ = seen_.shares_seen_through(points_m_, std::vector(20, Pose(Eigen::Translation3d(1, 0, 0))), 0.3);
  }

 private:
  scan::RangeImage seen_;
  kernels::Points points_m_ = kernels::to_points(sphere_of(30'000));
  std::vector<double> shares_;
};

class MakeDistanceField final : public Trial {
 public:
  explicit MakeDistanceField(const Setup& setup) : backend_(setup.backend) {
    for (const Vector3& voxels : sphere_of(200'000, kDomeRadiusM / 0.1))
      solid_.push_back({static_cast<int>(voxels.x()), static_cast<int>(voxels.y()), static_cast<int>(voxels.z())});
    bytes = 2 * 8e6;
  }

  void run() override {
    map::make_distance_field(solid_, 0.1, {Vector3::Constant(-kDomeRadiusM), Vector3::Constant(kDomeRadiusM)},
                             {.backend = &backend_});
  }

 private:
  kernels::Backend backend_;
  std::vector<kernels::Int3> solid_;
};

class VoxelizeRoof final : public Trial {
 public:
  explicit VoxelizeRoof(const Setup& setup) : backend_(setup.backend) {
    constexpr int kSide = 200;
    for (int i = 0; i < kSide * kSide; ++i) {
      const auto [y, x] = std::div(i, kSide);
      mesh_.vertices_m.emplace_back(0.23 * x, 0.23 * y, 2 * std::sin(0.1 * x) * std::cos(0.07 * y));
      if (x > 0 && y > 0)
        mesh_.triangles.insert(mesh_.triangles.end(), {{i, i - 1, i - kSide}, {i - 1, i - kSide - 1, i - kSide}});
    }
    bytes = static_cast<double>(mesh_.triangles.size() * 3 * sizeof(Vector3));
  }

  void run() override { map::voxelize(mesh_, 0.1, backend_); }

 private:
  kernels::Backend backend_;
  Mesh mesh_;
};

}  // namespace

std::vector<Work> cloud_works() {
  return {{"bin", "downsample", "A million points to the centroids of their voxels", prepare<Downsample>},
          {"fpfh", "fpfh", "The histograms of 5,000 points, each with about 80 neighbours", prepare<DescribePoints>},
          {"agree", "inliers", "2,000 of RANSAC's poses against 10,000 matches", prepare<CountInliers>},
          {"sight", "free_space", "30,000 points in 20 poses against what a scanner saw through", prepare<TestSights>},
          {"voxelize", "voxelize", "A wavy roof of 79,000 triangles at 0.1 m", prepare<VoxelizeRoof>},
          {"distance", "distance_field", "A field of 8 million nodes", prepare<MakeDistanceField>}};
}

}  // namespace vestige::bench
