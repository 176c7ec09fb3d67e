// site.yaml, which docs/site-file.md describes.
#pragma once

#include "host/rti/capture.h"
#include "vestige/coverage.h"
#include "vestige/fly.h"
#include "vestige/planning.h"
#include "vestige/scan.h"

namespace vestige::survey {

struct ScanSource {
  Path path;
  std::string name;  ///< As typed.
};

/// It has a box, or photos.
struct TargetSpec {
  std::string name;
  std::optional<Box> box;
  rti::Capture capture;
  bool wants_photos = true, wants_rti = true, wants_model = false;
  bool linear = false;
  bool align = false;
  std::string settings;  ///< All that the site file says of it, to tell when that changes.
};

/// It has scans, a mesh or a map.
struct SiteFile {
  std::string name;
  std::vector<std::string> warnings;
  std::vector<ScanSource> scans;
  std::optional<Path> mesh, map;
  std::optional<Path> poses;  ///< Of the scans, which are then not registered.
  RegisterOptions registration;
  std::string registration_settings;  ///< To tell when they change.
  SiteOptions site_options;
  PlanOptions planning{.views = {.max_distance_m = 12, .max_views = 12}};
  LampOptions lamp;
  std::optional<Vector3> lamp_start_m;
  std::vector<TargetSpec> targets;
  std::optional<Path> simulator_mesh;
  std::optional<int> photo_width_px;
  ScanningOptions scanning;
  Disturbances disturbances;
  bool localizes = true;  ///< The simulated drones find their pose by laser.

  /// Every file that the survey will read, besides the site file.
  [[nodiscard]] std::vector<Path> inputs() const;
};

/// Also reads the light files, and checks the photos' headers. Throws InputError with the file and the line.
SiteFile read_site_file(const Path& file);

}  // namespace vestige::survey
