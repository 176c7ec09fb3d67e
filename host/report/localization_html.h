#pragma once

#include "host/locate/site_localizer.h"

namespace vestige::report {

std::string localization_page(const Localization& result, const locate::SiteSurface& site);

}  // namespace vestige::report
