#pragma once

#include "host/site/site_model.h"
#include "host/report/flight_drawing.h"

namespace vestige::survey {

/// The measured surface from above at a slant, with the stations and flights, as SVG. Surfaces that face away are
/// left out, which opens a building like a doll's house.
std::string site_picture(const site::SiteModel& model, const std::vector<FlightDrawing>& flights);

}  // namespace vestige::survey
