#include "host/bench/scan_works.h"

#include "host/bench/generated.h"
#include "host/bench/paint_case.h"
#include "host/io/cloud/cloud_file.h"
#include "host/io/pose/pose_file.h"
#include "host/scan/downsample.h"
#include "host/scan/icp.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"
#include "vestige/odometry.h"
#include "vestige/scan.h"

namespace vestige::bench {
namespace {

class AlignPairs final : public Trial {
 public:
  explicit AlignPairs(const Setup& setup) : setup_(setup), pairs_(cloud_pairs_of(setup)) {
    for (const CloudPair& pair : pairs_)
      bytes += static_cast<double>((pair.source_m.size() + pair.target_m.size()) * sizeof(Vector3));
  }

  void run() override {
    poses_.clear();
    for (const CloudPair& pair : pairs_) {
      std::unique_ptr<kernels::PointIndex> indices[2];
      kernels::parallel_each(2, [&](std::size_t i) {
        const scan::Downsampled thinned =
            scan::downsample(i == 0 ? pair.source_m : pair.target_m, setup_.voxel_m, *setup_.backend.voxel_binner());
        indices[i] = scan::index_with_normals(thinned.points_m, Vector3::Zero(), setup_.backend);
      });
      const scan::IcpResult result = scan::align(*indices[0], *indices[1], pair.guess, {.max_distance_m = kPairReachM});
      append_pose(result.target_from_source.matrix(), poses_);
    }
  }

  [[nodiscard]] std::vector<double> answer() const override { return poses_; }

 private:
  Setup setup_;
  std::vector<CloudPair> pairs_;
  std::vector<double> poses_;
};

/// A last input that is a .txt file holds starting poses.
class WholeRegistration final : public Trial {
 public:
  explicit WholeRegistration(const Setup& setup) : setup_(setup), input_{scan_files_of(setup)} {
    if (extension_of(input_.paths.back()) != ".txt") return;
    options_.poses = input_.paths.back();
    input_.paths.pop_back();
  }

  void run() override {
    poses_.clear();
    bytes = 0;
    for (const RegisteredScan& scan :
         register_scans(input_, setup_.folder / "registered", options_, setup_.run_options()).scans) {
      append_pose(scan.world_from_scan ? scan.world_from_scan->matrix() : Eigen::Matrix4d::Zero().eval(), poses_);
      bytes += static_cast<double>(scan.facts.points * sizeof(Vector3));
    }
  }

  [[nodiscard]] std::vector<double> answer() const override { return poses_; }

 private:
  Setup setup_;
  ScanInput input_;
  RegisterOptions options_;
  std::vector<double> poses_;
};

/// The input is a source with one topic of point clouds.
class FollowSweeps final : public Trial {
 public:
  explicit FollowSweeps(const Setup& setup) : context_(setup.run_options()) {
    const auto source = open_sensors({setup.inputs.empty() ? std::vector<Path>{"sim://?duration=2"} : setup.inputs});
    for (const SensorTopic& topic : source->topics()) {
      if (topic.kind == SensorKind::sweep) source->subscribe({topic.name});
    }
    while (const std::optional<SensorMessage> message = source->next()) {
      const Sweep& sweep = sweeps_.emplace_back(message->time_s, message->get<Sweep>()).second;
      bytes += static_cast<double>(sweep.cloud.points_m.size() * sizeof(Vector3));
    }
  }

  void run() override {
    poses_.clear();
    LidarOdometry odometry({}, context_);
    for (auto [time_s, sweep] : sweeps_)
      append_pose(odometry.update(time_s, sweep).start_from_sensor.value_or(Pose::Identity()).matrix(), poses_);
  }

  [[nodiscard]] std::vector<double> answer() const override { return poses_; }

 private:
  Context context_;
  std::vector<std::pair<double, Sweep>> sweeps_;
  std::vector<double> poses_;
};

class MatchFeatures final : public Trial {
 public:
  explicit MatchFeatures(const Setup& setup) : matcher_(setup.backend.descriptor_matcher()) {
    operations = 2.0 * static_cast<double>(queries_.size() * candidates_.values.size());
  }

  void run() override { matches_ = matcher_->match(queries_, candidates_); }

  /// Each query's two least distances.
  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> distances;
    for (std::size_t i = 0; i < matches_.index.size(); ++i) {
      distances.push_back(std::sqrt(matches_.squared_distance[i]));
      distances.push_back(std::sqrt(matches_.second_squared_distance[i]));
    }
    return distances;
  }

 private:
  kernels::Descriptors queries_ = random_features(1), candidates_ = random_features(2);
  std::unique_ptr<kernels::DescriptorMatcher> matcher_;
  kernels::DescriptorMatches matches_;
};

class MatchBinaryFeatures final : public Trial {
 public:
  explicit MatchBinaryFeatures(const Setup& setup) : matcher_(setup.backend.hamming_matcher()) {
    // For each word of 32 bits: a difference, a count and a sum.
    operations = 3.0 * kernels::kDescriptorWords * static_cast<double>(queries_.size() * candidates_.size());
  }

  void run() override { matches_ = matcher_->match(queries_, candidates_); }

  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> bits;
    for (const kernels::HammingMatch& match : matches_) {
      bits.push_back(match.bits);
      bits.push_back(match.second_bits);
    }
    return bits;
  }

 private:
  std::vector<kernels::BinaryDescriptor> queries_ = random_binary_features(1), candidates_ = random_binary_features(2);
  std::unique_ptr<kernels::HammingMatcher> matcher_;
  std::vector<kernels::HammingMatch> matches_;
};

class PaintPhoto final : public Trial {
 public:
  explicit PaintPhoto(const Setup& setup) {
    kernels::PaintedSurface surface = wall_and_panel(kPaintedPerM);
    bytes = 48.0 * static_cast<double>(surface.radius_m.size());
    painter_ = setup.backend.painter(std::move(surface));
  }

  void run() override { painter_->paint(view_, pixels_); }

 private:
  kernels::PhotoView view_ = view_from({});
  std::vector<std::int32_t> pixels_ = numbered_pixels(view_);
  std::unique_ptr<kernels::Painter> painter_;
};

}  // namespace

std::vector<Path> scan_files_of(const Setup& setup) {
  return setup.inputs.empty() ? generated_scans(setup) : setup.inputs;
}

std::vector<CloudPair> cloud_pairs_of(const Setup& setup) {
  std::vector<Path> files = scan_files_of(setup);
  if (setup.inputs.empty()) files = {files.at(1), files[0], files[0].parent_path() / kGuessName};
  std::vector<CloudPair> pairs;
  std::vector<std::string> warnings;
  for (std::size_t i = 0; i + 2 < files.size(); i += 3) {
    pairs.push_back({io::read_cloud(files[i]).cloud.points_m, io::read_cloud(files[i + 1]).cloud.points_m,
                     io::read_pose(files[i + 2], warnings)});
  }
  return pairs;
}

void append_pose(const Eigen::Matrix4d& pose, std::vector<double>& answer) {
  for (int i = 0; i < 16; ++i) answer.push_back(pose(i / 4, i % 4));
}

kernels::Descriptors random_features(std::uint64_t seed) {
  kernels::Random random(seed);
  kernels::Descriptors features{33, std::vector<float>(std::size_t{33} * 5000)};
  for (float& value : features.values) value = static_cast<float>(random.uniform());
  return features;
}

std::vector<kernels::BinaryDescriptor> random_binary_features(std::uint64_t seed) {
  kernels::Random random(seed);
  std::vector<kernels::BinaryDescriptor> features(2000);
  for (kernels::BinaryDescriptor& feature : features) {
    for (std::uint32_t& word : feature.words) word = static_cast<std::uint32_t>(random.bits());
  }
  return features;
}

std::vector<Work> scan_works() {
  return {{"nearest", "gicp", "GICP of pairs of scans, with thinning, indices and normals", prepare<AlignPairs>},
          {"nearest", "scan_register", "The whole of `scan register`", prepare<WholeRegistration>},
          {"nearest", "lidar_odometry", "Poses for 20 sweeps of a lidar", prepare<FollowSweeps>},
          {"match", "match", "The two nearest of 5,000 descriptors of 33 floats, for as many", prepare<MatchFeatures>},
          {"hamming", "hamming", "The same for 2,000 of 256 bits", prepare<MatchBinaryFeatures>},
          {"paint", "paint", "One photo onto a million points", prepare<PaintPhoto>}};
}

}  // namespace vestige::bench
