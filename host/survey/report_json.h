#pragma once

#include "vestige/survey.h"

namespace vestige::survey {

/// The text of poses.json.
std::string poses_json(const std::vector<ScanReport>& scans);

}  // namespace vestige::survey
