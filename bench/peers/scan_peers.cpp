#include <open3d/geometry/PointCloud.h>
#include <open3d/io/PointCloudIO.h>
#include <open3d/pipelines/registration/Feature.h>
#include <open3d/pipelines/registration/GeneralizedICP.h>
#include <open3d/pipelines/registration/Registration.h>
#include <open3d/utility/Random.h>

#include <opencv2/features2d.hpp>

#include "bench/peers/peer.h"
#include "host/bench/scan_works.h"
#include "host/io/cloud/cloud_file.h"
#include "kernels/runtime/parallel.h"

namespace vestige::bench {
namespace {

namespace o3d = open3d::pipelines::registration;
using open3d::geometry::KDTreeSearchParamHybrid;
using open3d::geometry::PointCloud;

class Open3dGicp final : public Trial {
 public:
  explicit Open3dGicp(const Setup& setup) : voxel_m_(setup.voxel_m) {
    for (const CloudPair& pair : cloud_pairs_of(setup))
      pairs_.emplace_back(PointCloud(pair.source_m), PointCloud(pair.target_m), pair.guess);
  }

  void run() override {
    poses_.clear();
    for (const auto& [source, target, guess] : pairs_) {
      append_pose(o3d::RegistrationGeneralizedICP(*source.VoxelDownSample(voxel_m_), *target.VoxelDownSample(voxel_m_),
                                                  kPairReachM, guess.matrix())
                      .transformation_,
                  poses_);
    }
  }

  [[nodiscard]] std::vector<double> answer() const override { return poses_; }

 private:
  double voxel_m_;
  std::vector<std::tuple<PointCloud, PointCloud, Pose>> pairs_;
  std::vector<double> poses_;
};

/// The steps and settings of Open3D's tutorial on global registration, in which all lengths follow the voxel. It is
/// told which scans are neighbours, tries only those, and closes no loop.
class Open3dRegistration final : public Trial {
 public:
  explicit Open3dRegistration(const Setup& setup) : files_(scan_files_of(setup)), voxel_m_(setup.voxel_m) {}

  void run() override {
    open3d::utility::random::Seed(1);
    Eigen::Matrix4d world_from_scan = Eigen::Matrix4d::Identity();
    poses_.clear();
    append_pose(world_from_scan, poses_);
    Described target = describe(files_[0]);
    for (std::size_t i = 1; i < files_.size(); ++i) {
      Described source = describe(files_[i]);
      append_pose(world_from_scan *= target_from_source(source, target), poses_);
      target = std::move(source);
    }
  }

  [[nodiscard]] std::vector<double> answer() const override { return poses_; }

 private:
  struct Described {
    std::shared_ptr<PointCloud> whole, thinned;
    std::shared_ptr<o3d::Feature> features;
  };

  [[nodiscard]] Described describe(const Path& file) const {
    Described scan{open3d::io::CreatePointCloudFromFile(file.string())};
    scan.thinned = scan.whole->VoxelDownSample(voxel_m_);
    for (const auto& cloud : {scan.whole, scan.thinned})
      cloud->EstimateNormals(KDTreeSearchParamHybrid(2 * voxel_m_, 30));
    scan.thinned->OrientNormalsTowardsCameraLocation();
    scan.features = o3d::ComputeFPFHFeature(*scan.thinned, KDTreeSearchParamHybrid(5 * voxel_m_, 100));
    return scan;
  }

  [[nodiscard]] Eigen::Matrix4d target_from_source(const Described& source, const Described& target) const {
    const o3d::CorrespondenceCheckerBasedOnEdgeLength by_edges(0.9);
    const o3d::CorrespondenceCheckerBasedOnDistance by_distance(1.5 * voxel_m_);
    const o3d::RegistrationResult rough = o3d::RegistrationRANSACBasedOnFeatureMatching(
        *source.thinned, *target.thinned, *source.features, *target.features, true, 1.5 * voxel_m_,
        o3d::TransformationEstimationPointToPoint(false), 3, {by_edges, by_distance}, {100000, 0.999});
    return o3d::RegistrationICP(*source.whole, *target.whole, 0.4 * voxel_m_, rough.transformation_,
                                o3d::TransformationEstimationPointToPlane())
        .transformation_;
  }

  std::vector<Path> files_;
  double voxel_m_;
  std::vector<double> poses_;
};

template <int kNorm>
class BruteForce final : public Trial {
 public:
  explicit BruteForce(const Setup& /*setup*/) { cv::setNumThreads(kernels::thread_count()); }

  void run() override {
    matches_.clear();
    cv::BFMatcher(kNorm).knnMatch(queries_, candidates_, matches_, 2);
  }

  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> distances;
    for (const std::vector<cv::DMatch>& two : matches_) {
      for (const cv::DMatch& match : two) distances.push_back(match.distance);
    }
    return distances;
  }

 private:
  static cv::Mat draw(std::uint64_t seed) {
    if (kNorm == cv::NORM_HAMMING) {
      std::vector<kernels::BinaryDescriptor> features = random_binary_features(seed);
      return cv::Mat(static_cast<int>(features.size()), sizeof features[0], CV_8U, features.data()).clone();
    }
    kernels::Descriptors features = random_features(seed);
    return cv::Mat(static_cast<int>(features.size()), features.length, CV_32F, features.values.data()).clone();
  }

  cv::Mat queries_ = draw(1), candidates_ = draw(2);
  std::vector<std::vector<cv::DMatch>> matches_;
};

/// Ours. It has no kernels, so it is none of the works that `doctor --bench` times.
class ReadLaz final : public Trial {
 public:
  explicit ReadLaz(const Setup& setup) : file_(setup.inputs.at(0)) {}

  void run() override {
    std::vector<std::string> warnings;
    last_m_ = io::open_scans(file_, {}, warnings).at(0).read(io::Detail::everything).cloud.points_m.back();
  }

  [[nodiscard]] std::vector<double> answer() const override { return {last_m_.begin(), last_m_.end()}; }

 private:
  Path file_;
  Vector3 last_m_ = Vector3::Zero();
};

}  // namespace

std::vector<Peer> scan_peers() {
  return {{"laz_read", "Vestige", prepare<ReadLaz>},
          {"gicp", "Open3D", prepare<Open3dGicp>},
          {"scan_register", "Open3D", prepare<Open3dRegistration>},
          {"match", "OpenCV", prepare<BruteForce<cv::NORM_L2>>},
          {"hamming", "OpenCV", prepare<BruteForce<cv::NORM_HAMMING>>}};
}

}  // namespace vestige::bench
