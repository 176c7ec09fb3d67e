// Place recognition, for relocalisation and loop closure.
#pragma once

#include <functional>

#include "host/slam/matching.h"
#include "host/slam/place_index.h"

namespace vestige::slam {

/// Where a frame may be, by what one keyframe and its neighbours saw.
struct Recognition {
  int keyframe;
  PoseFit fit;
};

class PlaceRecognizer {
 public:
  using Filter = std::function<bool(int keyframe)>;

  /// Keeps all three.
  PlaceRecognizer(const Atlas& atlas, kernels::HammingMatcher& matcher, kernels::Random& random)
      : atlas_(atlas), matcher_(matcher), random_(random) {}

  /// Returns its votes for the earlier keyframes. The atlas may change meanwhile.
  std::vector<float> add(int keyframe, const Frame& frame) {
    std::vector<float> votes = index_.votes(frame);
    index_.add(keyframe, frame);
    return votes;
  }

  /// Every pose from the keyframes most like the frame that passes geometric verification, the best supported first. A
  /// repeating pattern gives several that disagree.
  std::vector<Recognition> recognise(const Frame& frame, const std::vector<float>& votes, const Filter& is_allowed);
  std::vector<Recognition> recognise(const Frame& frame, const Filter& is_allowed) {
    return recognise(frame, index_.votes(frame), is_allowed);
  }

  /// Looks for the points of the keyframe and its allowed neighbours about where `guess` puts them.
  [[nodiscard]] std::optional<Recognition> verify_geometry(const Frame& frame, int keyframe, const Pose& guess,
                                                           double radius_px, const Filter& is_allowed) const;

  /// Whether the two put the frame at different poses in one submap.
  [[nodiscard]] bool disagree(const Recognition& a, const Recognition& b) const;

  /// Whether one of `all` that has half its support disagrees with it.
  [[nodiscard]] bool has_rival(const Recognition& one, const std::vector<Recognition>& all) const {
    return std::ranges::any_of(all, [&](const Recognition& other) {
      return 2 * other.fit.support() > one.fit.support() && disagree(one, other);
    });
  }

 private:
  const Atlas& atlas_;
  kernels::HammingMatcher& matcher_;
  kernels::Random& random_;
  PlaceIndex index_;
};

}  // namespace vestige::slam
