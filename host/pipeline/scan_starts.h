#pragma once

#include "host/pipeline/scan_set.h"

namespace vestige::pipeline {

/// Each scan's starting pose, from the source that `options` name or else from its own file or one beside it.
ScanPoses starting_poses(ScanSet& scans, const RegisterOptions& options);

}  // namespace vestige::pipeline
