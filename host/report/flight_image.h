#pragma once

#include "host/geometry/world.h"
#include "host/report/flight_drawing.h"

namespace vestige::report {

/// The simulator's scene from behind the camera drone, with a flight of at least one view, as SVG.
std::string flight_image(const geometry::World& world, const FlightDrawing& flight);

}  // namespace vestige::report
