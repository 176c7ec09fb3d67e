// Evidence grids: building, storing, converting and merging.
// Every function throws InputError for bad input, and DeviceError or OutputError. Outputs appear whole or not at all.
#pragma once

#include <memory>

#include "vestige/localize.h"
#include "vestige/map_server.h"
#include "vestige/rig.h"
#include "vestige/voxel_map.h"

namespace [[gnu::visibility("default")]] vestige {

/// A .vmap, or OctoMap's .bt or .ot, told apart by content.
VoxelMap read_map(const std::filesystem::path& file, const RunOptions& run = {});

/// As .vmap, .bt, .ot or .ply, by the name.
void write_map(const std::filesystem::path& file, const VoxelMap& map, const RunOptions& run = {});

/// Adds measurements to maps. It keeps its buffers on the device, and serves one thread at a time.
class MapBuilder {
 public:
  explicit MapBuilder(const RayLimits& limits = {}, DeviceChoice device = DeviceChoice::automatic);

  /// Returns false, and changes nothing, if the map holds this measurement already.
  bool add(const Measurement& measurement, VoxelMap& map);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// Counts each measurement once. Throws InputError if the two share only some of theirs.
VoxelMap merged(const VoxelMap& one, const VoxelMap& other);

/// A map file, of which only the tiles that are asked for are read. It serves one thread at a time.
class StoredMap {
 public:
  /// The tiles that were used last are kept, up to `cache_bytes`.
  explicit StoredMap(const std::filesystem::path& file, std::size_t cache_bytes = std::size_t{256} << 20,
                     DeviceChoice device = DeviceChoice::automatic);

  [[nodiscard]] double voxel_m() const;
  [[nodiscard]] VoxelIndex voxel_at(const Vector3& point_m) const;
  [[nodiscard]] Evidence at(const VoxelIndex& voxel);
  [[nodiscard]] Appearance appearance_at(const VoxelIndex& voxel);

  /// The voxels whose centres lie in the box.
  [[nodiscard]] VoxelMap load(const Bounds& box_m) const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

struct MapInfo {
  std::string format;
  double voxel_m = 0;
  std::uint64_t occupied = 0, free = 0;                ///< Finest voxels.
  std::uint64_t with_color = 0, with_temperature = 0;  ///< Of the occupied.
  std::optional<double> min_c, max_c;
  Bounds bounds_m;
  Vector3 shift_m = Vector3::Zero();  ///< What recentring added to every coordinate.
  std::size_t measurements = 0;
  std::uint64_t file_bytes = 0;
  std::vector<std::string> warnings;

  // Of a map that was built from sensors' messages.
  std::vector<std::string> shortfalls;
  std::string poses_from;
  std::optional<SensorReport> sensors;
};

/// Reads all of it, so it also proves the file whole.
MapInfo describe_map(const std::filesystem::path& file, const RunOptions& run = {});

enum class PoseSource {
  automatic,  ///< The input's own if it has any. Otherwise by `site`, or else by SLAM or lidar odometry.
  given,      ///< The input's own: its files', tf's or its odometry's.
  lidar,      ///< Lidar odometry, on sweeps or depth images.
  slam,
  localize,
};

struct MapBuildOptions {
  /// Scans; folders of scans, depth frames or stereo pairs; or any of SensorInput's paths.
  std::vector<std::filesystem::path> paths;
  std::filesystem::path poses;    ///< Otherwise the inputs' own.
  std::optional<double> voxel_m;  ///< Otherwise that of the map that is added to, or 0.05.
  RayLimits limits;
  double min_range_m = 0;
  std::vector<std::string> columns;  ///< Of scans in text files.

  std::optional<Lens> lens;  ///< Of depth frames, without distortion.
  std::optional<double> depth_unit_m;

  RigRecording rig;  ///< With a rig's file, each of `paths` is its folder, and the poses are those of the rig.

  bool adds_to_output = false;
  std::size_t memory_bytes = std::size_t{1} << 30;  ///< Past this, voxels wait in files beside the output.

  SensorOptions sensors{};
  PoseSource pose_source = PoseSource::automatic;
  SiteSource site{};                   ///< To localise in.
  std::optional<RoughPose> start{};    ///< Likewise.
  std::filesystem::path trajectory{};  ///< Gets the sensor's poses, where they have times.

  /// It gets the new measurements every `sync_s`, and the map gets all of the server's in the end.
  std::optional<MapLink> server{};
  double sync_s = 2;
};

MapInfo build_map(const MapBuildOptions& options, const std::filesystem::path& output, const RunOptions& run = {});

struct MapConvertOptions {
  std::optional<Bounds> box_m;
  bool recenters = false;  ///< Moves the map's middle near the origin, as OctoMap needs.
};

MapInfo convert_map(const std::filesystem::path& input, const std::filesystem::path& output,
                    const MapConvertOptions& options = {}, const RunOptions& run = {});

/// `base`, if given, is a map that several inputs grew from, and counts once.
MapInfo merge_maps(const std::vector<std::filesystem::path>& inputs, const std::filesystem::path& output,
                   const std::filesystem::path& base = {}, const RunOptions& run = {});

std::string to_json(const MapInfo& info);

}  // namespace vestige
