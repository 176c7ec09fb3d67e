#pragma once

#include "host/survey/site_file.h"
#include "host/survey/target_result.h"

namespace vestige::survey {

/// Throws InputError unless the photos open, have one shape, and their lights can fix a PTM.
void check_photos(const std::vector<io::LitPhoto>& photos);

/// Fits a target that was photographed already.
TargetResult fit_photographed_target(const TargetSpec& target, const Run& run);

}  // namespace vestige::survey
