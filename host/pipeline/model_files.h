// What `plan coverage` and a survey both keep of a coverage flight.
#pragma once

#include "host/base/file.h"
#include "host/base/json.h"
#include "host/sim/model_flight.h"

namespace vestige::pipeline {

/// map.ply, trajectory.tum and truth.tum, in the site's frame.
void write_model(const Path& folder, const sim::ModelFlight& flight);

Json json_of_coverage(const CoverageReport& report);

}  // namespace vestige::pipeline
