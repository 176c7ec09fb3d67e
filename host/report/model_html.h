// What `plan coverage` and a survey both keep of a model's flight.
#pragma once

#include "host/base/json.h"
#include "host/sim/model_flight.h"

namespace vestige::pipeline {

/// map.ply, trajectory.tum and truth.tum, in the site's frame.
void write_model(const Path& folder, const ModelFlight& flight, const Vector3& origin_m);

Json json_of_coverage(const CoverageReport& report);

/// The figures and the pictures, for a page.
std::string model_html(const ModelFlight& flight);

}  // namespace vestige::pipeline
