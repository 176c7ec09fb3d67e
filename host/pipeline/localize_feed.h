// Localisation on a feed's sweeps, depth images or 2D scans, for `localize` and for `map build`.
#pragma once

#include "host/feed/point_topics.h"
#include "host/locate/site_localizer.h"

namespace vestige::pipeline {

/// The scans of a CARMEN log, or any other site. Adds the files that it reads. Throws InputError.
locate::SiteSurface read_surface(const SiteSource& site, std::optional<double> height_m, const Job& job,
                                 std::vector<Path>& files, std::vector<std::string>& warnings);

class FeedLocalizer {
 public:
  /// Keeps `points`. Without `odometry` it finds its own. Throws InputError.
  FeedLocalizer(const feed::PointTopic& points, std::optional<feed::GivenPoses> odometry,
                const locate::SiteSurface& surface, const std::string& site_name, LocalizerOptions options,
                const Job& job);

  [[nodiscard]] const feed::SensorMotion& motion() const { return motion_; }

  /// The body's pose, while it is tracking. It deskews the sweep.
  std::optional<Pose> update(double time_s, Sweep& sweep);

  [[nodiscard]] Localization conclude(const Job& job);

 private:
  const feed::PointTopic& points_;
  feed::SensorMotion motion_;
  locate::SiteLocalizer localizer_;
  std::vector<LocatedScan> scans_;
  std::size_t without_odometry_ = 0;
};

Pose pose_of(const LocatedScan& scan);

}  // namespace vestige::pipeline
