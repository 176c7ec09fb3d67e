#pragma once

#include "host/report/target_result.h"
#include "host/survey/run.h"
#include "host/survey/site_file.h"

namespace vestige::survey {

report::TargetResult fit_photographed_target(const TargetSpec& target, const Run& run);

}  // namespace vestige::survey
