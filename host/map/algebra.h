// Sums, differences and parts of maps. Each is worked out tile by tile, as it is read.
#pragma once

#include <string>

#include "host/map/tiles.h"

namespace vestige::map {

/// Throws InputError, here if the voxels differ in size, and on reading if a count would leave its range. The result
/// lists the measurements of `added` that `removed` lack.
Tiles signed_sum(const std::vector<Tiles>& added, const std::vector<Tiles>& removed = {});

enum class Overlap { none, some, all };

/// How many of `part` are in `whole`.
Overlap overlap_of(const std::set<MeasurementId>& part, const std::set<MeasurementId>& whole);

struct NamedTiles {
  std::string name;
  Tiles tiles;
};

/// Counts each measurement once: a map that the others hold is left out, and named in `repeated`. Throws InputError if
/// they hold only a part of it. Each map must list its measurements.
Tiles merged(std::vector<NamedTiles> maps, std::vector<std::string>& repeated);

/// The voxels whose centres lie in the box.
Tiles cropped(Tiles source, const Bounds& box_m);

Tiles shifted(Tiles source, const VoxelIndex& by_tiles);

}  // namespace vestige::map
