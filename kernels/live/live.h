// A window of voxels about a moving sensor: the log-odds of each, and its distance from the nearest occupied one.
#pragma once

#include <cmath>
#include <memory>

#include "kernels/runtime/rigid.h"

namespace vestige::kernels {

/// In tenths of a nat. The bounds are near, so that a few measurements change any voxel's state.
struct LogOdds {
  static constexpr int kHit = 9, kMiss = 4, kLowest = -12, kHighest = 24;
  static constexpr int kOccupied = 10;  ///< One lone hit is not enough.

  /// A voxel with two neighbours that are hit too gets this at once, since what moves is never hit twice.
  static constexpr int kSupported = 16;
};

constexpr int kLongestLiveSide = 2048;

struct LiveShape {
  Int3 size;
  int reach = 0;                              ///< Of the distances, in voxels.
  std::vector<std::uint8_t> value_of_square;  ///< As for DistanceTransform.
};

/// A beam ends at its direction times its length. Past `farthest` or the window, it only clears.
struct LiveBeams {
  Rigid window_from_sensor;                ///< Into voxels, so it scales too. The sensor must lie in the window.
  float nearest = 0, farthest = INFINITY;  ///< In voxels.

  /// One for each direction; without them all are 1. A beam of length 0 or NaN is left out.
  const float* lengths = nullptr;

  /// Of an image. A pixel is then left out unless one beside it is within 5% as long.
  int row_pixels = 0;

  /// A negative length is then that of a beam which only clears.
  bool has_open_beams = false;
};

struct LiveVoxel {
  std::int8_t log_odds;
  std::uint8_t distance;
};

class LiveGrid : public Resource {
 public:
  /// They must be finite, and stay with the back end.
  virtual void set_directions(const Points& directions) = 0;

  /// A voxel gets one hit, or else one miss, or nothing. Only the distances that this can change are found anew.
  virtual void add(const LiveBeams& beams) = 0;

  /// Moves the window, and forgets what leaves it. The distances are right again after the next `add`.
  virtual void shift(Int3 by) = 0;

  /// Voxels are numbered with x fastest.
  virtual std::vector<LiveVoxel> look_up(const std::vector<std::int32_t>& voxels) = 0;

  /// Of a box that lies in the window, with x fastest.
  virtual void read_box(Int3 first, Int3 size, std::vector<std::int8_t>& log_odds,
                        std::vector<std::uint8_t>& distances) = 0;

  /// Of all voxels. They last until it changes.
  virtual const std::int8_t* log_odds() = 0;
};

std::unique_ptr<LiveGrid> make_cpu_live_grid(const LiveShape& shape);
std::unique_ptr<LiveGrid> make_cuda_live_grid(const LiveShape& shape);

}  // namespace vestige::kernels
