#pragma once

#include "vestige/unknown_site.h"

namespace vestige::report {

/// What was found, the trajectory and the photos' positions, from above and from the side.
std::string unknown_site_page(const UnknownSiteFlight& flight, const Box& target);

}  // namespace vestige::report
