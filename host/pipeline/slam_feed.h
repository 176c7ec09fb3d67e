// SLAM on a feed's stereo pairs, for `slam` and for `map build`.
#pragma once

#include "host/feed/stereo_topics.h"
#include "host/slam/system.h"

namespace vestige::pipeline {

/// A live run records at which frames it took the mapping thread's work, and its replay takes it at the same.
class SlamFeed {
 public:
  struct Pair {
    sense::Frame frame;
    std::size_t number;
  };

  /// Keeps `feed` and `stereo`. Call it before the feed's start. Throws InputError.
  SlamFeed(feed::Feed& feed, const feed::StereoTopics& stereo, SlamOptions options, const Job& job);

  /// Starts the feed.
  void start();
  std::optional<Pair> next();

  /// Any thread may call it.
  [[nodiscard]] StereoFeatures describe(const Pair& pair, const std::array<GreyImage, 2>& images) const;
  SlamFix track(const Pair& pair, const StereoFeatures& features);

  /// All that is left. Other threads describe the next pairs of a recording meanwhile.
  void track_all(const std::function<void(const Pair&, const SlamFix&)>& on_tracked);

  [[nodiscard]] slam::System& system() { return *system_; }

  /// Adds a fault of the rig to one of the two. Throws InputError if left and right are swapped.
  RigVerdict judge_rig(std::vector<std::string>& warnings, std::vector<std::string>& shortfalls) const;

 private:
  feed::Feed& feed_;
  const feed::StereoTopics& stereo_;
  std::optional<std::set<double>> recorded_updates_;
  bool maps_in_background_;
  std::unique_ptr<slam::System> system_;
  std::size_t pairs_ = 0;
};

}  // namespace vestige::pipeline
