#include "host/scan/verdict.h"

#include <fmt/format.h>

#include "host/base/text.h"

namespace vestige::scan {
namespace {

struct Excess {
  double times;
  std::string text;
};

}  // namespace

std::vector<std::string> tolerance_failures(const Verification& verification, double tolerance_m,
                                            const std::vector<std::string>& names) {
  std::array<std::vector<Excess>, 3> kinds;
  for (std::size_t scan = 0; scan < names.size(); ++scan) {
    const PoseUncertainty sigma = verification.uncertainty[scan].value_or(PoseUncertainty());
    const double twice_m = 2 * std::max(sigma.sigma_m, sigma.point_sigma_m);
    kinds[0].push_back({twice_m / tolerance_m, fmt::format("twice the standard deviation of scan {} is {:.4f} m",
                                                           in_quotes(names[scan]), twice_m)});
  }
  for (const LoopMisclosure& loop : verification.loops) {
    // Errors add up at random, and the adjustment halves what is left at the worst station.
    const double allowed_m = tolerance_m * std::sqrt(static_cast<double>(loop.scans.size()));
    kinds[1].push_back(
        {loop.misclosure_m / allowed_m,
         fmt::format("the loop of {} links through scan {} misses its start by {:.4f} m, where {:.4f} m is allowed",
                     loop.scans.size(), in_quotes(names[loop.scans[0]]), loop.misclosure_m, allowed_m)});
  }
  for (const ControlResidual& one : verification.control) {
    const double miss_m =
        one.role == ControlResidual::Role::blunder ? 0 : one.residual_m.value_or(Vector3::Zero()).norm();
    kinds[2].push_back({miss_m / tolerance_m,
                        fmt::format("{} point {} has a residual of {:.4f} m", one.point.is_check ? "check" : "control",
                                    in_quotes(one.point.name), miss_m)});
  }
  std::vector<std::string> failures;
  for (std::vector<Excess>& kind : kinds) {
    std::erase_if(kind, [](const Excess& excess) { return excess.times <= 1; });
    if (kind.empty()) continue;
    failures.push_back(fmt::format("the tolerance of {:g} m is not met: {}{}", tolerance_m,
                                   std::ranges::max(kind, {}, &Excess::times).text,
                                   kind.size() > 1 ? fmt::format(", the worst of {}", kind.size()) : ""));
  }
  return failures;
}

}  // namespace vestige::scan
