// Finds and follows what walks through a sensor's returns.
#pragma once

#include <deque>
#include <unordered_map>

#include "host/map/voxel_set.h"
#include "vestige/controller.h"

namespace vestige::flight {

/// A return that the site does not explain.
struct NewReturn {
  Vector3 position_m;
  bool was_free = false;  ///< Beams have gone through its voxel.
  bool moves = false;     ///< The tracker's answer.
};

/// Something that stands where free space was has moved there. Such returns are clustered, and a cluster that keeps a
/// steady pace is a mover. What is merely seen for the first time never is.
class MoverTracker {
 public:
  /// With `is_flat`, the returns have no height, and a mover is a column without ends.
  explicit MoverTracker(bool is_flat) : is_flat_(is_flat) {}

  struct Viewpoint {
    Vector3 sensor_m;
    double beam_sr;     ///< The solid angle that a return stands for.
    double lowest_rad;  ///< Of the sensor's field.

    /// Whether the lower edge of the field cuts off what lies at or just below that.
    [[nodiscard]] bool cuts_off(const Vector3& point_m) const;
  };

  void update(double time_s, const Viewpoint& viewpoint, std::vector<NewReturn>& returns);

  /// Where they were at the last update.
  [[nodiscard]] std::vector<MovingObstacle> movers() const;

 private:
  /// How long a cell has been hit without a long pause.
  struct Streak {
    double first_s, last_s;
    bool began_in_free_space;
  };

  struct Cluster {
    Bounds bounds_m;
    Vector2 sum_m = Vector2::Zero();
    std::vector<std::size_t> members;
  };

  struct Track {
    std::deque<std::pair<double, Vector2>> centres_m;
    Vector2 position_m = Vector2::Zero(), velocity_mps = Vector2::Zero();
    double radius_m = 0, low_m = INFINITY, high_m = -INFINITY;
    double moved_s = -INFINITY;  ///< When it last had a walker's pace.
    double heard_s = 0;          ///< When it was last seen, or had a reason not to be.

    /// Returns whether it has kept a walker's pace.
    bool add(double time_s, const Vector2& centre_m);
    [[nodiscard]] Vector2 expected_m(double time_s) const;
  };

  [[nodiscard]] bool moves(const Track& track) const;
  std::vector<std::size_t> candidates_among(const std::vector<NewReturn>& returns);
  [[nodiscard]] std::vector<Cluster> clusters_of(const std::vector<NewReturn>& returns,
                                                 const std::vector<std::size_t>& candidates) const;
  Track& track_for(const Vector2& centre_m);

  bool is_flat_;
  Viewpoint viewpoint_{Vector3::Zero(), 0, 0};
  double time_s_ = 0, pruned_s_ = -INFINITY;
  std::unordered_map<VoxelIndex, Streak, map::VoxelHash> streaks_;
  std::vector<Track> tracks_;
};

}  // namespace vestige::flight
