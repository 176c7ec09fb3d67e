#include "kernels/agree/agree.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/agree/agree_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

std::size_t list_agreeing(const OrientedMatches& matches, const AgreementTest& test, std::int32_t* which) {
  const Real3 rows[3] = {splat(test.rotation_rows[0]), splat(test.rotation_rows[1]), splat(test.rotation_rows[2])};
  const Real3 translation_m = splat(test.translation_m);
  const auto size = static_cast<int>(matches.source_m.size());
  std::size_t count = 0;
  for (int first = 0; first < size; first += kLanes) {
    const auto at = [&](const Points& points) HWY_ATTR { return load_some(points.view(), first, size - first); };
    const auto turned = [&](Real3 v) HWY_ATTR { return Real3{dot(rows[0], v), dot(rows[1], v), dot(rows[2], v)}; };
    const Int index = lane_index() + first;
    const Real3 gap_m = turned(at(matches.source_m)) + translation_m - at(matches.target_m);
    Mask agrees = squared_norm(gap_m) < test.reach_m * test.reach_m && index < size;
    if (!any(agrees)) continue;
    agrees = agrees && test.least_cosine < dot(turned(at(matches.source_normal)), at(matches.target_normal));
    count += which == nullptr ? hn::CountTrue(RealTag(), agrees.v) : store_chosen(index, agrees, which + count);
  }
  return count;
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {

HWY_EXPORT(list_agreeing);

std::size_t count_agreeing(const OrientedMatches& matches, const AgreementTest& test,
                           std::vector<std::int32_t>* which) {
  if (which == nullptr) return HWY_DYNAMIC_DISPATCH(list_agreeing)(matches, test, nullptr);
  which->resize(matches.source_m.size() + kMaxLanes);
  which->resize(HWY_DYNAMIC_DISPATCH(list_agreeing)(matches, test, which->data()));
  return which->size();
}

}  // namespace vestige::kernels
#endif
