// From whole clouds to their poses, with all that a user should be told.
#pragma once

#include "host/base/job.h"
#include "host/scan/register.h"
#include "vestige/register_clouds.h"

namespace vestige::scan {

/// Called from any thread, once for each cloud.
using ReducedScanObserver = std::function<void(std::size_t index, const ReducedScan& scan)>;

vestige::Registration register_clouds(const CloudSource& clouds, const RegistrationOptions& options, const Job& job,
                                      const ReducedScanObserver& on_reduced = {}, const LinkObserver& on_link = {});

}  // namespace vestige::scan
