#pragma once

#include "host/pipeline/scan_set.h"
#include "host/scan/reduced_scan.h"

namespace vestige::pipeline {

/// Each scan's starting pose, from the source that `options` name or else from its own file or one beside it.
ScanPoses starting_poses(const ScanSet& scans, const RegisterOptions& options);

/// With its start, unless all starts are the same, and with landmarks where they may be needed.
scan::ReducedScan reduce_scan(const Cloud& cloud, const ScanPoses& starts, std::size_t scan,
                              const RegisterOptions& options);

}  // namespace vestige::pipeline
