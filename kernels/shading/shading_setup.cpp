#include "kernels/shading/shading_setup.h"

#include "kernels/runtime/color.h"
#include "vestige/error.h"

namespace vestige::kernels {

ShadingTables::ShadingTables(const ShadingSetup& setup)
    : view_{.photos = static_cast<int>(setup.lamps.size()), .near = !setup.powers.empty(), .surface = setup.surface} {
  if (setup.width < 1 || view_.photos < 1 || (setup.bits != 8 && setup.bits != 16) ||
      (view_.near && setup.powers.size() != setup.lamps.size())) {
    throw InputError("shading needs photos of 8 or 16 bits, and one lamp for each");
  }
  for (int i = 0; i < view_.photos; ++i) {
    const Float3 lamp = setup.lamps[i];
    values_.insert(values_.end(), {lamp.x, lamp.y, lamp.z, view_.near ? setup.powers[i] : 1});
  }
  for (int step = 0; step <= kRootSteps; ++step) {
    const double light = std::pow(double{kLargestRoot} * step / kRootSteps, 2);
    values_.push_back(static_cast<float>(255 * (setup.linear ? light : srgb_from_linear(light))));
  }
  const int white = (1 << setup.bits) - 1;
  for (int sample = 0; sample <= white; ++sample) {
    const double value = static_cast<double>(sample) / white;
    values_.push_back(static_cast<float>(setup.linear ? value : linear_from_srgb(value)));
  }
}

ShadingView ShadingTables::view_of(const float* values) const {
  ShadingView view = view_;
  view.lamps = values;
  view.level_of_root = view.lamps + std::ptrdiff_t{4} * view.photos;
  view.linear_of_sample = view.level_of_root + kRootSteps + 1;
  return view;
}

CodeGains code_gains(const ShadingView& view, int terms, const std::array<CodeScale, kMaxTerms>& scales) {
  if (!view.near || (terms != 4 && terms != 6 && terms != 9 && terms != 16))
    throw InputError("a fit for each pixel needs near lamps, and 4, 6, 9 or 16 terms");
  CodeGains gains{};
  for (int k = 0; k < terms; ++k) {
    gains.gain[k] = static_cast<float>(1 / scales[k].step);
    gains.offset[k] = static_cast<float>(-scales[k].offset / scales[k].step);
  }
  return gains;
}

}  // namespace vestige::kernels
