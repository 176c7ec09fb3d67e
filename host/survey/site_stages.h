#pragma once

#include "host/pipeline/read_site.h"
#include "host/survey/kept_stages.h"
#include "host/survey/site_file.h"

namespace vestige::survey {

struct ModelledSite {
  site::SiteModel model;
  StageKey key;  ///< Of all that it was made from.
};

/// Reads the site's geometry, registers its scans, builds the map, and writes site.vmap.
ModelledSite model_site(const SiteFile& site, const StageKey& program, const Run& run);

using pipeline::origin_of;

/// The simulator's mesh if the site file gives one, and otherwise the model's own shell.
std::unique_ptr<geometry::World> make_world(const SiteFile& site, const site::SiteModel& model);

}  // namespace vestige::survey
