#pragma once

#include "vestige/registration.h"

namespace vestige::scan {

/// A sentence for each kind of figure that misses the tolerance, which names the worst. `names` are the scans'.
std::vector<std::string> tolerance_failures(const Verification& verification, double tolerance_m,
                                            const std::vector<std::string>& names);

}  // namespace vestige::scan
