// What the controllers of drones and of ground robots share: a path, and how far along it the vehicle is.
#pragma once

#include "host/flight/speed_bound.h"

namespace vestige::flight {

constexpr double kControlPeriodS = Controller::kPeriodS;

class PathFollower {
 public:
  explicit PathFollower(const Drone& drone) : drone_(drone) {}
  PathFollower(const PathFollower&) = delete;
  PathFollower& operator=(const PathFollower&) = delete;
  virtual ~PathFollower() = default;

  /// For the paths that it is given afterwards.
  void bound_speed(const SpeedBound& bound) { bound_.emplace(bound); }

  /// While it is paused it brakes as hard as it may, and stays.
  void pause(bool is_paused) { is_paused_ = is_paused; }

  /// From now on it follows `path_m`, and then stays at its end. It cruises no faster than `speed_mps`.
  virtual void follow(plan::Path path_m, double speed_mps = INFINITY);

  [[nodiscard]] const Drone& drone() const { return drone_; }
  [[nodiscard]] Vector3 along_path(double distance_m) const { return plan::point_along(path_m_, distance_m); }
  [[nodiscard]] const Vector3& goal_m() const { return path_m_.back(); }
  [[nodiscard]] double progress_m() const { return progress_m_; }
  [[nodiscard]] double left_m() const { return length_m_ - progress_m_; }

  /// What it cruises at here, and what the path takes at that speed.
  [[nodiscard]] double cruise_mps() const { return cruise_at_mps(progress_m_); }
  [[nodiscard]] double cruise_s() const;

  /// Where the last step leads, a period apart.
  [[nodiscard]] const std::vector<Vector3>& prediction_m() const { return prediction_m_; }

  /// Whether in the last step it was paused, or something that moves was in its way.
  [[nodiscard]] bool is_waiting() const { return is_paused_ || is_giving_way_; }
  [[nodiscard]] bool is_giving_way() const { return is_giving_way_; }

  /// How far it has crept through what its sensor cannot look at.
  [[nodiscard]] double unseen_m() const { return unseen_m_; }

 protected:
  [[nodiscard]] double cruise_at_mps(double distance_m) const;

  /// To the nearest point of the next stretch, which ends by `end_m`.
  void advance_to(const Vector3& position_m, double end_m);

  Drone drone_;
  plan::Path path_m_;
  std::vector<Vector3> prediction_m_;
  double length_m_ = 0, progress_m_ = 0, unseen_m_ = 0;
  std::optional<SpeedBound> bound_;
  bool is_paused_ = false, is_giving_way_ = false;

 private:
  std::vector<double> cruise_mps_;  // Along the path.
};

}  // namespace vestige::flight
