// The stages between a capture and its fitted image. Each takes a capture that has been checked.
#pragma once

#include "host/base/job.h"
#include "host/rti/capture.h"
#include "host/rti/fit.h"

namespace vestige::rti {

/// Gives each photo its homography, or marks and names it as one that cannot be aligned. Where too few can be, logged
/// poses take the place of alignment, with a warning. Throws Error if the rest cannot fix the basis.
void align_capture(Capture& capture, const RtiOptions& options, const Job& job);

/// Corrects the lights as far as the options ask, and fits. It gives each photo its quality, and adds a warning for
/// each that does not fit. `observers` needs no basis.
std::unique_ptr<RelightableRows> fit_capture(Capture& capture, const RtiOptions& options, FitOptions observers,
                                             const Job& job, Scratch& scratch);

RtiFitReport report_of(const Capture& capture, const RtiOptions& options, ImageShape fitted, const Job& job);

}  // namespace vestige::rti
