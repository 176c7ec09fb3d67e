#pragma once

#include "host/locate/mirror_watch.h"
#include "host/locate/site_surface.h"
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

  /// A whole log, with what hindsight adds: where it was lost already, and the warnings and shortfalls.
  Localization localize(const std::vector<LaserScan>& scans, const Job& job);

  [[nodiscard]] const std::string& gpu_fault() const { return map_.gpu_fault(); }

 private:
  Vector3 origin_m_;
  LocatorMap map_;
  MonteCarloOptions options_;
  MonteCarloLocalizer filter_;
};

long count_of(const Localization& result, Fix fix);

}  // namespace vestige::locate
