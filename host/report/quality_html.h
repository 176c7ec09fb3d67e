#pragma once

#include "vestige/rti.h"

namespace vestige::report {

/// A section of a page: the warnings, a plot of the lights, and each photo's figures.
std::string quality_html(const RtiFitReport& report);

std::string_view name_of(Misfit misfit);
std::string_view name_of(PhotoUse use);

}  // namespace vestige::report
