// A map's measurements from sensors' messages, each with a pose that is given or found.
#pragma once

#include "host/pipeline/measurement_sources.h"

namespace vestige::pipeline {

/// Throws InputError.
std::unique_ptr<MeasurementSource> feed_measurements(feed::Source source, const MapBuildOptions& options,
                                                     const Job& job, MapInfo& info);

}  // namespace vestige::pipeline
