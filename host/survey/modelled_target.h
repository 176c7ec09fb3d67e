#pragma once

#include "host/survey/site_file.h"
#include "host/survey/target_result.h"

namespace vestige::survey {

/// Flies a stereo camera in the simulator, in the airspace of `mission`, and adds the model to `result`.
void model_target(const plan::Mission& mission, const site::SiteModel& model, const geometry::World& world,
                  const SiteFile& site, const Run& run, TargetResult& result);

}  // namespace vestige::survey
