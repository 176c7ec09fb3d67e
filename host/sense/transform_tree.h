// Frames and the poses between them over time, as ROS's tf has them.
#pragma once

#include "vestige/sensors.h"

namespace vestige::sense {

/// It keeps the last half minute of each link that moves.
class TransformTree {
 public:
  void add(const FrameTransform& transform, bool is_static);

  /// Keeps the links, so that a recording can start again.
  void forget_motion();

  /// Nothing if no links join the two, or one that moves has no pose at that time.
  [[nodiscard]] std::optional<Pose> find(const std::string& to, const std::string& from, double time_s) const;

  /// For frames that are fixed to each other, even if their links are sent again and again.
  [[nodiscard]] std::optional<Pose> find_latest(const std::string& to, const std::string& from) const;

  /// Whether each link between the two has reached that time.
  [[nodiscard]] bool has_reached(const std::string& to, const std::string& from, double time_s) const;

  /// `frame`, its parent, and so on to the root.
  [[nodiscard]] std::vector<std::string> ancestors(const std::string& frame) const;

  /// Of the link to its parent: when it was last sent. Nothing for one that is static or absent.
  [[nodiscard]] std::optional<double> last_moved_s(const std::string& child) const;

 private:
  struct Link {
    std::string parent;
    bool is_static = false;
    FrameTransform latest;
    std::map<double, Pose> poses;

    [[nodiscard]] std::optional<Pose> at(double time_s) const;
  };

  /// Multiplies what `pose_of` gives for each link between the two.
  std::optional<Pose> join(const std::string& to, const std::string& from,
                           const std::function<std::optional<Pose>(const Link&)>& pose_of) const;

  std::map<std::string, Link> by_child_;
};

}  // namespace vestige::sense
