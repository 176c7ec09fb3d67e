#include "kernels/carve/carve.h"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <limits>

namespace vestige::kernels {
namespace {

using BoxVisitor = std::function<void(const CarveBox&, const std::vector<Segment>&)>;

constexpr int kTickBits = 7;
static_assert(1 << kTickBits == kTicksPerVoxel);

class Cutter {
 public:
  Cutter(const Index3& origin_ticks, const BoxVisitor& visit) : origin_ticks_(origin_ticks), visit_(visit) {}

  void cut(std::vector<Segment> segments) {
    constexpr std::int64_t kSmallBoxCells = 1 << 6;

    constexpr std::int64_t kFewestStepsPerCell = 8;
    if (segments.empty()) return;
    Index3 low;
    Index3 high;
    low.fill(std::numeric_limits<std::int32_t>::max());
    high.fill(std::numeric_limits<std::int32_t>::min());
    std::int64_t steps = 0;
    for (const Segment& segment : segments) {
      for (int axis = 0; axis < 3; ++axis) {
        low[axis] = std::min(low[axis], std::min(segment.first[axis], segment.last[axis]) >> 3);
        high[axis] = std::max(high[axis], std::max(segment.first[axis], segment.last[axis]) >> 3);
        steps += std::abs(segment.last[axis] - segment.first[axis]);
      }
    }
    Index3 sides;
    Index3 bits;
    for (int axis = 0; axis < 3; ++axis) {
      sides[axis] = high[axis] - low[axis] + 1;
      bits[axis] = static_cast<std::int32_t>(std::bit_width(static_cast<unsigned>(sides[axis] - 1)));
    }
    if (bits[0] + bits[1] + bits[2] <= CarveBox::kMostCellBits &&
        std::int64_t{sides[0]} * sides[1] * sides[2] <= std::max(steps / kFewestStepsPerCell, kSmallBoxCells))
      return visit_({low, sides, bits}, segments);

    const auto axis = static_cast<int>(std::ranges::max_element(sides) - sides.begin());
    const std::int32_t plane = (low[axis] + (1 << (bits[axis] - 1))) * 8;
    std::array<std::vector<Segment>, 2> halves;
    for (Segment segment : segments) {
      if ((segment.first[axis] < plane) != (segment.last[axis] < plane)) {
        const Segment before = cut_off_start(segment, axis, plane);
        halves[before.first[axis] < plane ? 0 : 1].push_back(before);
      }
      halves[segment.first[axis] < plane ? 0 : 1].push_back(segment);
    }
    segments = {};
    for (std::vector<Segment>& half : halves) cut(std::move(half));
  }

 private:
  /// From the origin to the face by which the ray leaves `voxel`.
  [[nodiscard]] std::int64_t ticks_to_face(const Segment& segment, int axis, std::int32_t voxel) const {
    return segment.span_ticks[axis] >= 0 ? (voxel + 1) * kTicksPerVoxel - origin_ticks_[axis]
                                         : origin_ticks_[axis] - voxel * kTicksPerVoxel;
  }

  /// Leaves `segment` with what lies past the plane. Where faces are met at once, the lower axis goes first.
  Segment cut_off_start(Segment& segment, int axis, std::int32_t plane) const {
    Segment before = segment;
    const bool rises = segment.span_ticks[axis] >= 0;
    before.last[axis] = rises ? plane - 1 : plane;
    const std::int64_t span = std::abs(segment.span_ticks[axis]);
    for (int other = 0; other < 3; ++other) {
      if (other == axis) continue;
      const std::int64_t lead = ticks_to_face(segment, axis, before.last[axis]) * std::abs(segment.span_ticks[other]) -
                                ticks_to_face(segment, other, segment.first[other]) * span - (other > axis ? 1 : 0);
      const auto faces = static_cast<std::int32_t>(lead < 0 ? 0 : lead / (span * kTicksPerVoxel) + 1);
      before.last[other] = segment.first[other] + (segment.span_ticks[other] >= 0 ? faces : -faces);
    }
    segment.first = before.last;
    segment.first[axis] = rises ? plane : plane - 1;
    return before;
  }

  Index3 origin_ticks_;
  const BoxVisitor& visit_;
};

}  // namespace

void cut_rays(Int3 origin_ticks, const std::vector<Int3>& ends_ticks, const BoxVisitor& visit) {
  const auto voxel_of = [](Int3 ticks) {
    return Index3{ticks.x >> kTickBits, ticks.y >> kTickBits, ticks.z >> kTickBits};
  };
  const Int3 from = origin_ticks;
  std::vector<Segment> segments;
  segments.reserve(ends_ticks.size());
  for (const Int3& to : ends_ticks)
    segments.push_back({{to.x - from.x, to.y - from.y, to.z - from.z}, voxel_of(from), voxel_of(to)});
  Cutter({from.x, from.y, from.z}, visit).cut(std::move(segments));
}

}  // namespace vestige::kernels
