#include <embree3/rtcore.h>
#include <lzma.h>
#include <octomap/OcTree.h>
#include <zstd.h>

#include <deque>
#include <iostream>
#include <numeric>

#include "bench/peers/native.h"
#include "bench/peers/peer.h"
#include "host/bench/map_works.h"
#include "host/map/voxel_set.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::bench {
namespace {

octomap::point3d to_octomap(kernels::Float3 p) { return {p.x, p.y, p.z}; }
octomap::point3d to_octomap(const Vector3& p) {
  return {static_cast<float>(p.x()), static_cast<float>(p.y()), static_cast<float>(p.z())};
}

/// OctoMap's reader talks on standard error.
std::unique_ptr<octomap::OcTree> read_tree(const Setup& setup) {
  std::cerr.setstate(std::ios::failbit);
  return std::make_unique<octomap::OcTree>(map_file_of(setup).string());
}

/// To the middle of the voxel that it hits, through unknown space too; or else the ray's length.
float cast_ray_m(const octomap::OcTree& tree, const kernels::Rays& rays, std::size_t i) {
  const octomap::point3d origin_m = to_octomap(rays.origin_m[i]);
  octomap::point3d end_m;
  const bool is_hit = tree.castRay(origin_m, to_octomap(rays.direction[i]), end_m, true, rays.length_m[i]);
  return is_hit ? static_cast<float>(origin_m.distance(end_m)) : rays.length_m[i];
}

class OctomapRays final : public Trial {
 public:
  explicit OctomapRays(const Setup& setup)
      : tree_(read_tree(setup)), rays_(view_rays(MapCase(setup))), voxels_(rays_.size()) {}

  void run() override {
    for (std::size_t i = 0; i < rays_.size(); ++i) voxels_[i] = cast_ray_m(*tree_, rays_, i) / tree_->getResolution();
  }

  [[nodiscard]] std::vector<double> answer() const override { return voxels_; }

 private:
  std::unique_ptr<octomap::OcTree> tree_;
  kernels::Rays rays_;
  std::vector<double> voxels_;
};

/// The voxels' open faces as quads in a tree of the highest quality, and coherent packets of 16 rays.
class EmbreeRays final : public Trial {
 public:
  explicit EmbreeRays(const Setup& setup) {
    const MapCase map(setup);
    voxel_m_ = map.voxel_m;
    rays_ = view_rays(map);
    voxels_.resize(rays_.size());
    const std::vector<Eigen::Vector3f> corners_m = open_faces(map);
    RTCGeometry faces = rtcNewGeometry(device_, RTC_GEOMETRY_TYPE_QUAD);
    std::ranges::copy(corners_m, static_cast<Eigen::Vector3f*>(rtcSetNewGeometryBuffer(
                                     faces, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, 12, corners_m.size())));
    auto* indices = static_cast<unsigned*>(
        rtcSetNewGeometryBuffer(faces, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT4, 16, corners_m.size() / 4));
    std::iota(indices, indices + corners_m.size(), 0);
    rtcCommitGeometry(faces);
    rtcAttachGeometry(scene_, faces);
    rtcReleaseGeometry(faces);
    rtcSetSceneBuildQuality(scene_, RTC_BUILD_QUALITY_HIGH);
    rtcCommitScene(scene_);
  }
  ~EmbreeRays() override {
    rtcReleaseScene(scene_);
    rtcReleaseDevice(device_);
  }

  void run() override {
    kernels::parallel_chunks(rays_.size(), 512, [&](std::size_t begin, std::size_t end) {
      for (std::size_t first = begin; first < end; first += kPacket) cast_packet(first);
    });
  }

  [[nodiscard]] std::vector<double> answer() const override { return voxels_; }

 private:
  static constexpr std::size_t kPacket = 16;

  static std::vector<Eigen::Vector3f> open_faces(const MapCase& map) {
    map::VoxelSet solid;
    for (const auto [x, y, z] : map.occupied) solid.insert({x, y, z});
    std::vector<Eigen::Vector3f> corners_m;
    for (const auto [x, y, z] : map.occupied) {
      for (int face = 0; face < 6; ++face) {
        VoxelIndex next = {x, y, z};
        next[face / 2] += face % 2 == 0 ? -1 : 1;
        const int place = VoxelMap::place_of(next);
        if ((solid.bits_of(VoxelMap::cell_of(next))[place / 64] >> place % 64 & 1) != 0) continue;
        for (const int step : {0, 1, 3, 2}) {
          Eigen::Vector3i corner(x, y, z);
          corner[face / 2] += face % 2;
          corner[(face / 2 + 1) % 3] += step % 2;
          corner[(face / 2 + 2) % 3] += step / 2;
          corners_m.emplace_back(corner.cast<float>() * map.voxel_m);
        }
      }
    }
    return corners_m;
  }

  void cast_packet(std::size_t first) {
    RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
    RTCRayHit16 packet{};
    RTCRay16& ray = packet.ray;
    for (const auto& [from, to] : {std::pair{&rays_.origin_m.x, ray.org_x},
                                   {&rays_.origin_m.y, ray.org_y},
                                   {&rays_.origin_m.z, ray.org_z},
                                   {&rays_.direction.x, ray.dir_x},
                                   {&rays_.direction.y, ray.dir_y},
                                   {&rays_.direction.z, ray.dir_z},
                                   {&rays_.length_m, ray.tfar}})
      std::copy_n(from->data() + first, kPacket, to);
    std::ranges::fill(ray.mask, ~0U);
    std::ranges::fill(packet.hit.geomID, RTC_INVALID_GEOMETRY_ID);
    alignas(64) int valid[kPacket];
    std::ranges::fill(valid, -1);
    rtcIntersect16(valid, scene_, &context, &packet);
    for (std::size_t i = 0; i < kPacket; ++i) voxels_[first + i] = ray.tfar[i] / voxel_m_;
  }

  RTCDevice device_ = rtcNewDevice(nullptr);
  RTCScene scene_ = rtcNewScene(device_);
  float voxel_m_;
  kernels::Rays rays_;
  std::vector<double> voxels_;
};

template <void (*kGpMeans)(const GpProblem&, float*)>
class OctomapAndEigenViews final : public Trial {
 public:
  explicit OctomapAndEigenViews(const Setup& setup) : tree_(read_tree(setup)), case_(MapCase(setup)) {}

  void run() override {
    const kernels::Points& at_m = case_.target_m;
    for (std::size_t view = 0; view < ViewCase::kViews; ++view) {
      float visible[ViewCase::kRays];
      for (std::size_t i = 0; i < ViewCase::kRays; ++i) visible[i] = is_open(view * ViewCase::kRays + i) ? 1 : 0;
      kGpMeans({{at_m.x.data(), at_m.y.data(), at_m.z.data()},
                ViewCase::kPoints,
                visible,
                ViewCase::kRays,
                case_.hyperparameters.length_m,
                case_.hyperparameters.noise},
               &means_[view * ViewCase::kPoints]);
    }
  }

  [[nodiscard]] std::vector<double> answer() const override { return {means_.begin(), means_.end()}; }

 private:
  /// OctoMap ends a ray by its voxels' middles, and ours by where it enters them. So this looks a voxel farther.
  [[nodiscard]] bool is_open(std::size_t ray) const {
    const octomap::point3d origin_m = to_octomap(case_.rays.origin_m[ray]);
    const octomap::point3d direction = to_octomap(case_.rays.direction[ray]);
    const double voxel_m = tree_->getResolution();
    octomap::point3d hit_m;
    if (!tree_->castRay(origin_m, direction, hit_m, true, case_.rays.length_m[ray] + voxel_m)) return true;
    double entry_m = 0;
    for (int axis = 0; axis < 3; ++axis)
      entry_m =
          std::max(entry_m, (hit_m(axis) - origin_m(axis)) / direction(axis) - voxel_m / 2 / std::abs(direction(axis)));
    return entry_m >= case_.rays.length_m[ray];
  }

  std::unique_ptr<octomap::OcTree> tree_;
  ViewCase case_;
  std::vector<float> means_ = std::vector<float>(std::size_t{ViewCase::kViews} * ViewCase::kPoints);
};

/// Discretised, and with the inner nodes brought up to date only at the end.
class OctomapInsertion final : public Trial {
 public:
  explicit OctomapInsertion(const Setup& setup) : tree_(setup.voxel_m) {
    for (const Measurement& measurement : measurements_of(setup)) {
      auto& [cloud, sensor_m] = frames_.emplace_back();
      sensor_m = to_octomap(measurement.sensor_m.value_or(Vector3::Zero()));
      cloud.reserve(measurement.points_m.size());
      for (const Vector3& point_m : measurement.points_m) cloud.push_back(to_octomap(point_m));
    }
  }

  void run() override {
    tree_.clear();
    for (const auto& [cloud, sensor_m] : frames_) tree_.insertPointCloud(cloud, sensor_m, -1, true, true);
    tree_.updateInnerOccupancy();
  }

  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> counts(2);
    for (auto leaf = tree_.begin_leafs(); leaf != tree_.end_leafs(); ++leaf)
      counts[tree_.isNodeOccupied(*leaf) ? 0 : 1] += std::pow(8, tree_.getTreeDepth() - leaf.getDepth());
    return counts;
  }

 private:
  octomap::OcTree tree_;
  std::deque<std::pair<octomap::Pointcloud, octomap::point3d>> frames_;
};

/// Each returns the number of bytes that it wrote to `to`.
struct Xz {
  static std::size_t encode(std::string_view from, std::string& to) {
    std::size_t size = 0;
    check(lzma_easy_buffer_encode(9 | LZMA_PRESET_EXTREME, LZMA_CHECK_CRC64, nullptr, in(from), from.size(), out(to),
                                  &size, to.size()));
    return size;
  }

  static std::size_t decode(std::string_view from, std::string& to) {
    std::uint64_t memory_bytes = UINT64_MAX;
    std::size_t read = 0, size = 0;
    check(
        lzma_stream_buffer_decode(&memory_bytes, 0, nullptr, in(from), &read, from.size(), out(to), &size, to.size()));
    return size;
  }

  static const std::uint8_t* in(std::string_view bytes) { return reinterpret_cast<const std::uint8_t*>(bytes.data()); }
  static std::uint8_t* out(std::string& bytes) { return reinterpret_cast<std::uint8_t*>(bytes.data()); }
  static void check(lzma_ret status) {
    if (status != LZMA_OK) throw Error("liblzma failed");
  }
};

struct Zstd {
  static std::size_t encode(std::string_view from, std::string& to) {
    return checked(ZSTD_compress(to.data(), to.size(), from.data(), from.size(), 19));
  }

  static std::size_t decode(std::string_view from, std::string& to) {
    return checked(ZSTD_decompress(to.data(), to.size(), from.data(), from.size()));
  }

  static std::size_t checked(std::size_t size) {
    if (ZSTD_isError(size) != 0) throw Error("zstd failed");
    return size;
  }
};

template <class Codec, bool kDecodes>
class Compress final : public Trial {
 public:
  explicit Compress(const Setup& setup)
      : input_(MappedFile(map_file_of(setup)).bytes()), output_(2 * input_.size() + 1024, 0) {
    if (kDecodes) input_ = output_.substr(0, Codec::encode(input_, output_));
  }

  void run() override { size_ = kDecodes ? Codec::decode(input_, output_) : Codec::encode(input_, output_); }

  [[nodiscard]] std::vector<double> answer() const override { return {static_cast<double>(size_)}; }

 private:
  std::string input_, output_;
  std::size_t size_ = 0;
};

}  // namespace

std::vector<Peer> map_peers() {
  return {{"rays", "OctoMap", prepare<OctomapRays>},
          {"rays", "Embree", prepare<EmbreeRays>},
          {"views", "OctoMap, Eigen in doubles", prepare<OctomapAndEigenViews<eigen_gp_means<double>>>},
          {"views", "OctoMap, native Eigen in floats", prepare<OctomapAndEigenViews<native::gp_means>>},
          {"map_build", "OctoMap", prepare<OctomapInsertion>},
          {"map_encode", "xz -9e", prepare<Compress<Xz, false>>},
          {"map_encode", "zstd -19", prepare<Compress<Zstd, false>>},
          {"map_decode", "xz -9e", prepare<Compress<Xz, true>>},
          {"map_decode", "zstd -19", prepare<Compress<Zstd, true>>}};
}

}  // namespace vestige::bench
