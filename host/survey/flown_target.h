#pragma once

#include "host/survey/site_file.h"
#include "host/survey/target_result.h"

namespace vestige::survey {

/// Plans a target with a box, flies it in the simulator, and aligns and fits the photos.
TargetResult fly_target(const TargetSpec& target, const site::SiteModel& model, const geometry::World& world,
                        const SiteFile& site, const Run& run);

}  // namespace vestige::survey
