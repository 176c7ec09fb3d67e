// From a target's photos, flown or given, to its relightable image.
#pragma once

#include "host/report/target_result.h"
#include "host/rti/fit_capture.h"
#include "host/survey/run.h"

namespace vestige::survey {

/// Aligns if the options say so, fits, and writes relight.ptm and normals.png. Returns why the photos cannot be
/// aligned, and then writes nothing. The files of a later tour have its number, as in relight2.ptm.
std::string fit_target(rti::Capture& capture, int tour, RtiOptions options,
                       const std::function<void(const rti::Band&)>& on_photos, report::TargetResult& result,
                       const Run& run);

}  // namespace vestige::survey
