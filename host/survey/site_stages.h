#pragma once

#include "host/site/geometry.h"
#include "host/survey/kept_stages.h"
#include "host/survey/site_file.h"

namespace vestige::survey {

struct SurveyedSite {
  Site site;
  site::Model overview;  ///< For the report's picture.
  StageKey key;          ///< Of all that it was made from.
};

/// Reads the site's geometry, registers its scans, builds the map, and writes site.vmap.
SurveyedSite survey_site(const SiteFile& file, const StageKey& program, const Run& run);

}  // namespace vestige::survey
