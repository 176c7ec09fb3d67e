#pragma once

#include "host/sim/model_flight.h"

namespace vestige::report {

/// The figures and the images of a coverage flight, for a page.
std::string model_html(const sim::ModelFlight& flight);

}  // namespace vestige::report
