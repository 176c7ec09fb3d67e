#pragma once

#include "host/jobs/site_source.h"
#include "host/survey/run.h"
#include "host/survey/site_file.h"

namespace vestige::survey {

/// Reads the site's geometry, registers its scans, builds the map, and writes site.vmap.
map::SiteModel model_site(const SiteFile& site, const Run& run);

using jobs::origin_of;

/// The simulator's mesh if the site file gives one, and otherwise the model's own shell.
std::unique_ptr<sim::World> make_world(const SiteFile& site, const map::SiteModel& model);

}  // namespace vestige::survey
