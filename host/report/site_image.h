#pragma once

#include "host/report/flight_drawing.h"
#include "host/site/site_model.h"

namespace vestige::report {

/// The measured surface from above at a slant, with the stations and flights, as SVG. Surfaces that face away are
/// left out, which opens a building like a doll's house. The flights are about the model's origin.
std::string site_image(const site::SiteModel& model, const std::vector<FlightDrawing>& flights);

}  // namespace vestige::report
