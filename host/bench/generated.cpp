#include "host/bench/generated.h"

#include <fmt/core.h>

#include "host/io/cloud/cloud_writer.h"
#include "host/io/image/jpeg.h"
#include "host/io/map/octomap_file.h"
#include "host/io/pose/pose_file.h"
#include "host/io/rti/lp.h"
#include "host/sim/chapel.h"
#include "host/sim/scanner.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::bench {
namespace {

/// The folder appears only when it is whole.
Path generated(const Setup& setup, std::string_view name, const std::function<void(const Path&)>& write) {
  Path folder = setup.folder / fmt::format("{}-{}", name, setup.size);
  if (is_folder(folder)) return folder;
  const Path unfinished = folder.string() + "-unfinished";
  std::filesystem::create_directories(unfinished);
  write(unfinished);
  std::filesystem::rename(unfinished, folder);
  return folder;
}

/// A house in each tile.
class Town final : public map::TileSource {
 public:
  explicit Town(double size) {
    header.voxel_m = 0.1;
    for (int i = 0; i < 16 * size; ++i) blocks[{i / 4, i % 4, 0}] = 32;
  }

  [[nodiscard]] std::vector<map::AnyTile> load_any(std::span<const VoxelIndex> wanted) const override {
    std::vector<map::AnyTile> tiles(wanted.size());
    kernels::parallel_each(wanted.size(), [&](std::size_t i) {
      map::StateTile tile{wanted[i]};
      for (std::uint32_t place = 0; place < 32U * kernels::kBlockVoxels; ++place) {
        tile.last_block(place >> map::kBlockPlaceBits)
            .set(static_cast<int>(place % kernels::kBlockVoxels), state_at(map::voxel_in_tile(tile.index, place)));
      }
      tile.count_voxels();
      tiles[i] = std::move(tile);
    });
    return tiles;
  }

 private:
  static kernels::VoxelState state_at(const VoxelIndex& voxel) {
    const auto [x, y, z] = voxel;
    const int from_middle = std::max(std::abs(x % map::kTileSide - 64), std::abs(y % map::kTileSide - 64));
    const int ground = z < 2 && kernels::mix_bits(x << 12 | y) % 10 == 0 ? 1 : 0;
    if (z < ground || (from_middle < 40 && z < 50)) return kernels::kUnknown;
    return z == ground || (from_middle <= 40 && z <= 50) ? kernels::kOccupied : kernels::kFree;
  }
};

/// Ripples and grain.
Image ripple_photo(ImageShape shape, const Vector3& light, std::uint64_t seed) {
  std::vector<int> across(shape.width);
  for (int x = 0; x < shape.width; ++x) across[x] = static_cast<int>(60 * light.x() * std::sin(x / 23.0));
  kernels::Random random(seed);
  Image photo(shape);
  std::uint8_t* sample = photo.bytes.data();
  for (int y = 0; y < shape.height; ++y) {
    const auto down = static_cast<int>(90 + 70 * light.z() + 25 * light.y() * std::sin(y / 31.0));
    for (const int ripple : across) {
      const int level = down + ripple + static_cast<int>(random.bits() & 7);
      for (const int eighths : {8, 7, 5}) *sample++ = static_cast<std::uint8_t>(level * eighths / 8);
    }
  }
  return photo;
}

}  // namespace

Vector3 spiral_light(int photo, int photos) {
  const double z = 1 - 0.85 * (photo + 0.5) / photos;
  const double out = std::sqrt(1 - z * z);
  return {out * std::cos(2.4 * photo), out * std::sin(2.4 * photo), z};
}

Path generated_town(const Setup& setup) {
  const auto write = [&](const Path& folder) {
    io::write_octomap(Town(setup.size), io::OctomapKind::binary, io::file_sink(folder / "town.bt"));
  };
  return generated(setup, "town", write) / "town.bt";
}

Path generated_photos(const Setup& setup) {
  constexpr int kPhotos = 48;
  const auto write = [&](const Path& folder) {
    const auto side_px = [&](double usual_px) { return static_cast<int>(usual_px * std::sqrt(setup.size)); };
    std::vector<io::LitPhoto> photos(kPhotos);
    kernels::parallel_each(kPhotos, [&](std::size_t i) {
      photos[i] = {fmt::format("{}.jpg", i), spiral_light(static_cast<int>(i), kPhotos)};
      write_file(folder / photos[i].file,
                 io::encode_jpeg(ripple_photo({side_px(4000), side_px(3000)}, photos[i].light, i), 90));
    });
    io::write_lp(folder / "lights.lp", photos);
  };
  return generated(setup, "photos", write) / "lights.lp";
}

std::vector<Path> generated_scans(const Setup& setup) {
  const auto write = [&](const Path& folder) {
    sim::Chapel chapel = sim::make_chapel();
    const geometry::World world(std::move(chapel.mesh), 0);
    const std::vector<Pose>& stations = chapel.world_from_stations;
    for (std::size_t i = 0; i < stations.size(); ++i) {
      Cloud scan = sim::scan_from(world, stations[i], {.step_rad = radians(1) / std::sqrt(setup.size), .seed = i});
      scan.intensity.clear();
      io::write_cloud(folder / fmt::format("{}.pcd", i), scan);
    }
    io::write_pose_matrix(folder / kGuessName, stations[0].inverse() * stations[1] * Eigen::Translation3d(0.1, 0, 0) *
                                                   Eigen::AngleAxisd(radians(1), Vector3::UnitZ()));
  };
  return list_files(generated(setup, "scans", write), {".pcd"});
}

}  // namespace vestige::bench
