#pragma once

#include "host/locate/mirror_watch.h"
#include "host/locate/site_surface.h"
#include "host/locate/sweep_leveller.h"
#include "vestige/localizer.h"

namespace vestige::locate {

/// Both throw InputError.
void check_localizer(const LocalizerOptions& options);
void check_mounts(const SensorMounts& mounts);

/// A localiser that takes and gives poses in the site's own frame.
class SiteLocalizer {
 public:
  /// `name` is the site's, for messages. Throws InputError.
  SiteLocalizer(const SiteSurface& surface, const std::string& name, const LocalizerOptions& options, const Job& job);

  LocatedScan update(const LaserScan& scan, bool may_search = true);

  /// For 3D points in the body's frame.
  LocatedScan update(double time_s, const std::vector<Vector3>& points_m, const Pose& odometry_from_body,
                     bool may_search = true);

  /// As `update`, and it watches whether 2D scans fit better mirrored.
  LocatedScan update_and_watch(const LaserScan& scan);

  /// Of all that it gave, with what hindsight adds: where it was lost already, and the warnings and shortfalls.
  [[nodiscard]] Localization conclude(std::vector<LocatedScan> scans, const Job& job) const;

  /// Both for a whole log.
  Localization localize(const std::vector<LaserScan>& scans, const Job& job);

  [[nodiscard]] bool is_flat() const { return map_.is_flat(); }
  [[nodiscard]] const std::string& gpu_fault() const { return map_.gpu_fault(); }

 private:
  Vector3 origin_m_;
  LocatorMap map_;
  MonteCarloOptions options_;
  MonteCarloLocalizer filter_;
  MirrorWatch mirror_;
  SweepLeveller leveller_{map_};
};

long count_of(const Localization& result, Fix fix);

}  // namespace vestige::locate
