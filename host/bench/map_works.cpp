#include "host/bench/map_works.h"

#include "host/bench/fuse_case.h"
#include "host/bench/generated.h"
#include "host/bench/shot_case.h"
#include "host/io/map/map_file.h"
#include "host/io/map/octomap_file.h"
#include "host/io/map/vmap.h"
#include "host/map/integrate.h"
#include "host/pipeline/measurement_sources.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"
#include "vestige/error.h"

namespace vestige::bench {
namespace {

template <class T>
void shuffle(std::vector<T>& items, kernels::Random& random) {
  for (std::size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[random.below(i)]);
}

class CastRays final : public Trial {
 public:
  explicit CastRays(const Setup& setup) {
    const MapCase map(setup);
    voxel_m_ = map.voxel_m;
    rays_ = view_rays(map);
    raycaster_ = setup.backend.raycaster(kernels::make_ray_grid(map.voxel_m, map.occupied));
    bytes = 33.0 * static_cast<double>(rays_.size());
  }

  void run() override { raycaster_->cast(rays_, hits_); }

  /// Each ray's distance in voxels.
  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> voxels(hits_.distance_m.size());
    std::ranges::transform(hits_.distance_m, voxels.begin(), [&](float distance_m) { return distance_m / voxel_m_; });
    return voxels;
  }

 private:
  float voxel_m_;
  kernels::Rays rays_;
  std::unique_ptr<kernels::Raycaster> raycaster_;
  kernels::RayHits hits_;
};

class CandidateViews final : public Trial {
 public:
  explicit CandidateViews(const Setup& setup) : CandidateViews(MapCase(setup), setup.backend) {}

  void run() override {
    raycaster_->cast(case_.rays, hits_);
    swarm_.clear();
    for (std::size_t ray = 0; ray < hits_.kind.size(); ++ray) {
      swarm_.add_sample(case_.target_m[ray % ViewCase::kRays], hits_.kind[ray] == kernels::kHitNothing ? 1 : 0);
      if ((ray + 1) % ViewCase::kRays == 0) swarm_.end_view();
    }
    solver_->posterior_means(swarm_, case_.hyperparameters, means_);
  }

  [[nodiscard]] std::vector<double> answer() const override { return {means_.begin(), means_.end()}; }

 private:
  CandidateViews(const MapCase& map, const kernels::Backend& backend)
      : case_(map),
        raycaster_(backend.raycaster(kernels::make_ray_grid(map.voxel_m, map.occupied))),
        solver_(backend.gp_solver(case_.target_m)) {
    constexpr double kSamples = ViewCase::kRays;
    constexpr double kPerKernel = 22;  // A squared distance, and an exponential by a polynomial.
    operations =
        ViewCase::kViews * kSamples * (kSamples * kSamples / 3 + kPerKernel * (kSamples / 2 + ViewCase::kPoints));
  }

  ViewCase case_;
  std::unique_ptr<kernels::Raycaster> raycaster_;
  std::unique_ptr<kernels::GpSolver> solver_;
  kernels::RayHits hits_;
  kernels::GpSwarm swarm_;
  std::vector<float> means_;
};

class ScoredSwarm final : public Trial {
 public:
  explicit ScoredSwarm(const Setup& setup)
      : scene_(setup.backend.raycaster(kernels::make_ray_grid(0.1f, case_.plate))),
        scorer_(setup.backend.shot_scorer()) {
    scorer_->set_target(case_.target, case_.rules);
    for (int i = -10; i < 10; ++i) positions_m_.push_back({0.2f * static_cast<float>(i), -6, 0});
    operations = 20 * 128 * (128.0 * 128 / 3 + 22 * (64 + 1000));
  }

  void run() override { scorer_->score(*scene_, positions_m_, case_.hyperparameters, scores_); }

 private:
  ShotCase case_{1000};
  std::unique_ptr<kernels::Raycaster> scene_;
  std::unique_ptr<kernels::ShotScorer> scorer_;
  kernels::Points positions_m_;
  std::vector<kernels::ShotScore> scores_;
};

/// As `map build` does it, but for reading and writing.
class BuildMap final : public Trial {
 public:
  explicit BuildMap(const Setup& setup)
      : measurements_(measurements_of(setup)),
        voxel_m_(setup.voxel_m),
        binner_(setup.backend),
        integrator_(setup.backend) {
    for (const Measurement& measurement : measurements_)
      bytes += static_cast<double>(measurement.points_m.size() * sizeof(Vector3));
  }

  void run() override {
    integrator_.clear();
    kernels::for_each_ahead(
        measurements_.size(), std::size_t{3} * kernels::thread_count(),
        [&](std::size_t i) { return binner_.bin(measurements_[i], {voxel_m_}); },
        [&](std::size_t /*i*/, const map::BinnedMeasurement& binned) { integrator_.add(binned); });
  }

  /// The occupied voxels, and the free ones.
  [[nodiscard]] std::vector<double> answer() const override {
    const map::MapTotals totals = map::totals_of(*integrator_.tiles(voxel_m_));
    return {static_cast<double>(totals.occupied), static_cast<double>(totals.free)};
  }

 private:
  std::vector<Measurement> measurements_;
  double voxel_m_;
  map::Binner binner_;
  map::Integrator integrator_;
};

Measurement finite_points_of(Measurement read) {
  std::erase_if(read.points_m, [](const Vector3& point_m) { return !point_m.allFinite(); });
  return {read.sensor_m, read.points_m};
}

Measurement finite_points_of(const geometry::DepthPixels& frame) {
  Measurement points{frame.world_from_camera.translation()};
  for (int i = 0; i < std::ssize(frame.depths); ++i) {
    const Vector3 ray = frame.first_ray_of(i / frame.lens.width) + frame.ray_per_column() * (i % frame.lens.width);
    if (const int depth = frame.depths[i]; depth != 0 && depth != UINT16_MAX)
      points.points_m.emplace_back(frame.world_from_camera.translation() + ray * (depth * frame.unit_m));
  }
  return points;
}

/// From the bytes of a .bt to those of a .vmap, or back.
template <bool kDecodes>
class CodeMap final : public Trial {
 public:
  explicit CodeMap(const Setup& setup)
      : backend_(setup.backend),
        plain_(map_file_of(setup)),
        coded_(MappedFile::holding(io::encode_vmap(*io::open_octomap(plain_, "the map"), backend_))) {
    bytes = static_cast<double>(plain_.bytes().size() + coded_.bytes().size());
  }

  void run() override {
    result_.clear();
    if constexpr (kDecodes) {
      io::write_octomap(*io::open_vmap(coded_, "the map", backend_), io::OctomapKind::binary, io::string_sink(result_));
    } else {
      io::write_vmap(*io::open_octomap(plain_, "the map"), io::string_sink(result_), backend_);
    }
  }

  [[nodiscard]] std::vector<double> answer() const override { return {static_cast<double>(result_.size())}; }

 private:
  kernels::Backend backend_;
  MappedFile plain_, coded_;
  std::string result_;
};

class FuseHead final : public Trial {
 public:
  explicit FuseHead(const Setup& setup) : fuser_(setup.backend.fuser(head_)) {
    bytes = 24.0 * static_cast<double>(head_.cameras[1].ray_x.size());
  }

  void run() override {
    fuser_->set_depth(z_m_);
    [[maybe_unused]] const auto transferred = fuser_->transfer(1, 2);
  }

 private:
  kernels::FuseSetup head_ = three_camera_head();
  std::vector<float> z_m_ = wall_and_panel_z_m(head_.cameras[0]);
  std::unique_ptr<kernels::Fuser> fuser_;
};

}  // namespace

Path map_file_of(const Setup& setup) { return setup.inputs.empty() ? generated_town(setup) : setup.inputs[0]; }

MapCase::MapCase(const Setup& setup) {
  constexpr std::size_t kFreeShare = 64;
  const map::Tiles tiles = io::open_map(map_file_of(setup), kernels::cpu_backend());
  voxel_m = static_cast<float>(tiles->header.voxel_m);
  kernels::Random random(1);
  map::for_each_tile(*tiles, [&](const map::Tile& tile) {
    for (const auto& [place, evidence] : tile.voxels) {
      if (!evidence.occupied() && random.bits() % kFreeShare != 0) continue;
      const VoxelIndex voxel = map::voxel_in_tile(tile.index, place);
      (evidence.occupied() ? occupied : some_free).push_back({voxel[0], voxel[1], voxel[2]});
    }
  });
  if (occupied.size() < ViewCase::kPoints || some_free.empty()) throw InputError("the map has too few voxels");
  shuffle(some_free, random);
}

kernels::Float3 MapCase::center_m(kernels::Int3 voxel) const {
  return kernels::to_float3(Vector3(voxel.x + 0.5, voxel.y + 0.5, voxel.z + 0.5) * voxel_m);
}

kernels::Rays view_rays(const MapCase& map) {
  constexpr int kSide = 16;
  kernels::Random random(2);
  kernels::Rays rays;
  for (std::size_t view = 0; view < 256; ++view) {
    const kernels::Float3 eye_m = map.center_m(map.some_free[view % map.some_free.size()]);
    const double heading_rad = random.uniform(0, 2 * std::numbers::pi);
    for (int row = 0; row < kSide; ++row) {
      for (int column = 0; column < kSide; ++column) {
        const double yaw_rad = heading_rad + radians(60) * column / kSide;
        const double slope = std::tan(radians(45) * ((row + 0.5) / kSide - 0.5));
        rays.push_back(eye_m, kernels::to_float3(Vector3(std::cos(yaw_rad), std::sin(yaw_rad), slope).normalized()),
                       30);
      }
    }
  }
  return rays;
}

ViewCase::ViewCase(const MapCase& map) : hyperparameters{.length_m = 3 * map.voxel_m, .signal = 1, .noise = 0.2f} {
  const auto at_m = [&](kernels::Int3 voxel) { return kernels::to_vector(map.center_m(voxel)); };
  std::vector<kernels::Int3> target = map.occupied;
  const auto nearest_to = [&](const Vector3& place_m) {
    std::ranges::partial_sort(target, target.begin() + kPoints, {},
                              [&](kernels::Int3 voxel) { return (at_m(voxel) - place_m).squaredNorm(); });
    return at_m(target[0]);
  };
  const Vector3 middle_m = nearest_to(nearest_to(at_m(map.some_free[0])));
  target.resize(kPoints);
  kernels::Random random(3);
  shuffle(target, random);
  for (const kernels::Int3 voxel : target) target_m.push_back(map.center_m(voxel));
  for (const kernels::Int3 voxel : map.some_free) {
    // Off the lattice, where rays would pass through corners and rounding would decide.
    const Vector3 eye_m = at_m(voxel) + 0.1 * map.voxel_m * random.normal3<Vector3>();
    if (std::abs((eye_m - middle_m).norm() / map.voxel_m - 45) > 15) continue;
    for (int i = 0; i < kRays; ++i) {
      const Vector3 sight_m = at_m(target[i]) - eye_m;
      rays.push_back(kernels::to_float3(eye_m), kernels::to_float3(sight_m.normalized()),
                     static_cast<float>(sight_m.norm() - 2 * map.voxel_m));
    }
    if (rays.size() == std::size_t{kViews} * kRays) return;
  }
  throw InputError("the map has too little free space for views");
}

std::vector<Measurement> measurements_of(const Setup& setup) {
  MapInfo ignored;
  std::vector<Measurement> measurements;
  const MapBuildOptions options{.paths = setup.inputs.empty() ? generated_scans(setup) : setup.inputs,
                                .pose_source = PoseSource::given};
  const Job job(RunOptions{.device = DeviceChoice::cpu});
  for (const auto& source : pipeline::open_measurements(options, job, ignored)) {
    source->start(0);
    while (const auto coming = source->next())
      measurements.push_back(std::visit([](const auto& read) { return finite_points_of(read); }, coming->read()));
  }
  return measurements;
}

std::vector<Work> map_works() {
  return {{"raycast", "rays", "65,536 rays of 30 m through a map", prepare<CastRays>},
          {"gp", "views", "20 candidate views, each of 256 rays and a GP at 1,000 points", prepare<CandidateViews>},
          {"shot", "swarm", "A planner's whole scores of 20 views, each of 128 rays and 1,000 points",
           prepare<ScoredSwarm>},
          {"carve", "map_build", "Measurements into a map", prepare<BuildMap>},
          {"octree", "map_encode", "The bytes of a .bt to those of a .vmap", prepare<CodeMap<false>>},
          {"octree", "map_decode", "And back", prepare<CodeMap<true>>},
          {"fuse", "fuse", "A depth picture of 176 x 144 into a colour and a thermal camera", prepare<FuseHead>}};
}

}  // namespace vestige::bench
