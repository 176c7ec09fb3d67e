// The stages between a capture on disk and its fitted image, which `rti fit` and `survey` share.
#pragma once

#include "host/pipeline/capture.h"
#include "host/rti/fit.h"

namespace vestige::pipeline {

/// Gives each photo its homography, or marks and names it as one that cannot be aligned. Throws Error if the rest
/// cannot fix the basis.
void align_capture(Capture& capture, Basis basis, bool linear, const std::optional<Crop>& crop);

/// Throws InputError for a crop that is empty or leaves the photos. Without one, all of them.
Crop checked_crop(const std::optional<Crop>& crop, ImageShape photos);

/// Gives each photo its quality, and adds a warning for each that does not fit.
std::unique_ptr<rti::RelightableRows> fit_capture(Capture& capture, bool linear, const Crop& crop,
                                                  rti::FitOptions options, const kernels::Backend& backend,
                                                  Scratch& scratch);

/// Gives each photo that is used the strength that `crop` shows its light to have. Only the normals depend on it.
void measure_strengths(Capture& capture, bool linear, const Crop& crop);

/// Likewise, and corrects the lights' directions, in a lamp log too.
void refine_capture(Capture& capture, bool linear, const Crop& crop);

}  // namespace vestige::pipeline
