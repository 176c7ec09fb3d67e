#pragma once

#include "host/report/target_result.h"
#include "host/survey/run.h"
#include "host/survey/site_file.h"
#include "vestige/flight.h"

namespace vestige::survey {

/// Plans a target with a box, flies it in the simulator, and aligns and fits the photos.
report::TargetResult fly_target(const TargetSpec& target, const Site& site, const SiteFile& file,
                                const SimulatorOptions& simulator, const Run& run);

}  // namespace vestige::survey
