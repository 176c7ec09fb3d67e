// Batches of rays through a sparse voxel map.
#pragma once

#include <memory>

#include "kernels/raycast/ray_grid.h"

namespace vestige::kernels {

struct Rays {
  Points origin_m;
  Points direction;  ///< Unit length.
  std::vector<float> length_m;

  [[nodiscard]] std::size_t size() const { return length_m.size(); }
  void clear() {
    origin_m.clear();
    direction.clear();
    length_m.clear();
  }
  void push_back(Float3 from_m, Float3 along, float reach_m) {
    origin_m.push_back(from_m);
    direction.push_back(along);
    length_m.push_back(reach_m);
  }
};

enum HitKind : std::uint8_t { kHitNothing = 0, kHitObstacle = 1, kHitTarget = 2 };

struct RayHits {
  std::vector<float> distance_m;   ///< To where the ray enters the first occupied voxel; its length if there is none.
  std::vector<std::uint8_t> kind;  ///< A HitKind. A ray that is not finite hits nothing.
};

class Raycaster : public Resource {
 public:
  virtual void cast(const Rays& rays, RayHits& hits) = 0;

  /// In the back end's own memory, for another family's kernels.
  [[nodiscard]] virtual RayGridView grid() const = 0;
};

std::unique_ptr<Raycaster> make_cpu_raycaster(const RayGrid& grid);
std::unique_ptr<Raycaster> make_cuda_raycaster(const RayGrid& grid);

}  // namespace vestige::kernels
