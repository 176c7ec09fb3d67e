// A site as a flight or a localiser needs it.
#pragma once

#include "host/base/file.h"
#include "host/site/site_model.h"
#include "vestige/flight_plan.h"

namespace vestige::pipeline {

/// All of it within a scanner's reach of `flown_m`. Throws InputError.
site::SiteModel read_flight_site(const SiteSource& source, const Bounds& flown_m, const kernels::Backend& backend,
                                 std::vector<std::string>& warnings);

struct SiteSurface {
  Vector3 origin_m;
  std::vector<Surfel> surface;  ///< About the origin.
  std::vector<Path> files;
};

/// A CARMEN log, or a cloud that has one z, gives a flat surface. Throws InputError.
SiteSurface read_site_surface(const SiteSource& source, const kernels::Backend& backend,
                              std::vector<std::string>& warnings);

}  // namespace vestige::pipeline
