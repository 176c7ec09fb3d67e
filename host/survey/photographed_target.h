#pragma once

#include "host/survey/site_file.h"
#include "host/survey/target_result.h"

namespace vestige::survey {

/// Fits a target that was photographed already.
TargetResult fit_photographed_target(const TargetSpec& target, const Run& run);

}  // namespace vestige::survey
