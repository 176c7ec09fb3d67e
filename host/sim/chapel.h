#pragma once

#include "vestige/geometry.h"

namespace vestige::sim {

/// A made-up Romanesque chapel, in the frame of its first scanner station.
struct Chapel {
  Mesh mesh;
  Box relief;
  std::vector<Pose> world_from_stations;
};

Chapel make_chapel();

}  // namespace vestige::sim
