// OctoMap's files: .bt with a state for each node, and .ot with its log-odds and perhaps its colour.
#pragma once

#include "host/base/file.h"
#include "host/io/image/row_writer.h"
#include "host/map/tiles.h"

namespace vestige::io {

constexpr std::string_view kBtMagic = "# Octomap OcTree binary file";
constexpr std::string_view kOtMagic = "# Octomap OcTree file";
constexpr int kOctomapDepth = 16;
constexpr int kOctomapReachVoxels = 1 << (kOctomapDepth - 1);

/// OctoMap's colour for a node that has none.
constexpr Rgb kOctomapNoColor = {255, 255, 255};

/// Clamped as OctoMap does by default.
inline float octomap_log_odds(const Evidence& evidence) {
  return std::clamp(static_cast<float>(static_cast<double>(evidence.log_odds()) * 1e-4), -2.0000279f, 3.5110307f);
}

/// A voxel of a .bt gets one hit or one miss, and one of an .ot the few hits and misses that come nearest to its
/// log-odds. The file counts as one measurement. `file` only names the bytes in messages.
map::Tiles open_octomap(const MappedFile& contents, const Path& file);

enum class OctomapKind { binary, log_odds, color };

/// Every voxel must lie within kOctomapReachVoxels of the origin.
void write_octomap(const map::TileSource& source, OctomapKind kind, const ByteSink& sink);

}  // namespace vestige::io
