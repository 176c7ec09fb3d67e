// A vehicle's last poses, for measurements that arrive late.
#pragma once

#include <deque>

#include "host/geometry/se3.h"

namespace vestige::flight {

class PoseHistory {
 public:
  static constexpr double kLengthS = 2;

  void add(double time_s, const Pose& site_from_body, const Pose& site_from_payload) {
    if (!entries_.empty() && time_s <= entries_.back().time_s) entries_.pop_back();
    entries_.push_back({time_s, {site_from_body, site_from_payload}});
    while (entries_.front().time_s < time_s - kLengthS) entries_.pop_front();
  }

  void move_by(const Pose& correction) {
    for (Entry& entry : entries_) entry.poses = {correction * entry.poses[0], correction * entry.poses[1]};
  }

  [[nodiscard]] bool reaches_back_to(double time_s) const {
    return !entries_.empty() && entries_.front().time_s <= time_s;
  }

  /// Of the body or the payload. Before the first and after the last, that one's. It must have one.
  [[nodiscard]] Pose at(double time_s, bool of_payload) const {
    const std::size_t which = of_payload ? 1 : 0;
    const auto after = std::ranges::upper_bound(entries_, time_s, {}, &Entry::time_s);
    if (after == entries_.begin()) return after->poses.at(which);
    const auto before = std::prev(after);
    if (after == entries_.end()) return before->poses.at(which);
    return geometry::interpolated(before->poses.at(which), after->poses.at(which),
                                  (time_s - before->time_s) / (after->time_s - before->time_s));
  }

 private:
  struct Entry {
    double time_s;
    std::array<Pose, 2> poses;
  };

  std::deque<Entry> entries_;
};

}  // namespace vestige::flight
