// What is kept of a flight besides its photos: the trajectories, and their clearance.
#pragma once

#include "host/base/file.h"
#include "host/report/approval_html.h"

namespace vestige::pipeline {

/// As STEM.camera.tum and STEM.lamp.tum, for the drones that flew.
void write_trajectories(const Path& stem, const Flight& flight);

/// Adds the trajectories, measured against the site's raw geometry, and the lights that were reached.
void add_flight(const Flight& flight, const Site& site, const Job& job, report::Approval& approval);

}  // namespace vestige::pipeline
