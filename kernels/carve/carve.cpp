#include "kernels/carve/carve.h"

#include <algorithm>
#include <cstdlib>
#include <limits>

namespace vestige::kernels {
namespace {

using Triple = std::array<std::int32_t, 3>;

constexpr int kTickBits = 7;
static_assert(1 << kTickBits == kTicksPerVoxel);

struct Segment {
  Triple span_ticks;
  Triple first, last;  // Voxels.

  [[nodiscard]] std::int32_t steps() const {
    return std::abs(last[0] - first[0]) + std::abs(last[1] - first[1]) + std::abs(last[2] - first[2]);
  }
};

class Cutter {
 public:
  Cutter(Carver& carver, const Triple& origin_ticks, const CellVisitor& visit)
      : carver_(carver), origin_ticks_(origin_ticks), visit_(visit) {}

  void carve(std::vector<Segment> segments) {
    constexpr std::int64_t kSmallBoxCells = 1 << 6;
    constexpr std::int64_t kLargestBoxCells = 1 << 16;
    constexpr std::int64_t kFewestStepsPerCell = 8;
    if (segments.empty()) return;
    Triple low;
    Triple high;
    low.fill(std::numeric_limits<std::int32_t>::max());
    high.fill(std::numeric_limits<std::int32_t>::min());
    std::int64_t steps = 0;
    for (const Segment& segment : segments) {
      for (int axis = 0; axis < 3; ++axis) {
        low[axis] = std::min({low[axis], segment.first[axis] >> 3, segment.last[axis] >> 3});
        high[axis] = std::max({high[axis], segment.first[axis] >> 3, segment.last[axis] >> 3});
      }
      steps += segment.steps();
    }
    const Triple sides = {high[0] - low[0] + 1, high[1] - low[1] + 1, high[2] - low[2] + 1};
    const std::int64_t cells = std::int64_t{sides[0]} * sides[1] * sides[2];
    if (cells <= std::clamp(steps / kFewestStepsPerCell, kSmallBoxCells, kLargestBoxCells))
      return mark(segments, low, sides);

    const auto axis = static_cast<int>(std::ranges::max_element(sides) - sides.begin());
    const std::int32_t plane = (low[axis] + sides[axis] / 2) * 8;
    std::array<std::vector<Segment>, 2> halves;
    for (Segment segment : segments) {
      if ((segment.first[axis] < plane) != (segment.last[axis] < plane)) {
        const Segment before = cut_off_start(segment, axis, plane);
        halves[before.first[axis] < plane ? 0 : 1].push_back(before);
      }
      halves[segment.first[axis] < plane ? 0 : 1].push_back(segment);
    }
    segments = {};
    for (std::vector<Segment>& half : halves) carve(std::move(half));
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

  void mark(const std::vector<Segment>& segments, const Triple& low, const Triple& sides) {
    walks_.box_cells = {sides[0], sides[1], sides[2]};
    for (std::vector<std::int32_t>& field : walks_.fields) field.resize(segments.size());
    for (std::size_t i = 0; i < segments.size(); ++i) {
      const Segment& segment = segments[i];
      const auto inside = [&](int axis) { return segment.first[axis] - 8 * low[axis]; };
      const auto lead = [&](int a, int b) {
        return static_cast<std::int32_t>(ticks_to_face(segment, a, segment.first[a]) * std::abs(segment.span_ticks[b]) -
                                         ticks_to_face(segment, b, segment.first[b]) * std::abs(segment.span_ticks[a]));
      };
      walks_.fields[Walks::kOffset][i] = (inside(2) * 8 * sides[1] + inside(1)) * 8 * sides[0] + inside(0);
      walks_.fields[Walks::kSteps][i] = segment.steps();
      for (int axis = 0; axis < 3; ++axis) walks_.fields[Walks::kSpanX + axis][i] = segment.span_ticks[axis];
      walks_.fields[Walks::kLeadXY][i] = lead(0, 1);
      walks_.fields[Walks::kLeadXZ][i] = lead(0, 2);
      walks_.fields[Walks::kLeadYZ][i] = lead(1, 2);
    }
    const std::uint64_t* words = carver_.mark(walks_);
    for (std::int32_t cell = 0; cell < static_cast<std::int32_t>(walks_.cells()); ++cell, words += 8) {
      if (std::all_of(words, words + 8, [](std::uint64_t word) { return word == 0; })) continue;
      visit_({low[0] + cell % sides[0], low[1] + cell / sides[0] % sides[1], low[2] + cell / sides[0] / sides[1]},
             words);
    }
  }

  Carver& carver_;
  Triple origin_ticks_;
  const CellVisitor& visit_;
  Walks walks_;
};

}  // namespace

void carve(Carver& carver, Int3 origin_ticks, const std::vector<Int3>& ends_ticks, const CellVisitor& visit) {
  const auto voxel_of = [](Int3 ticks) {
    return Triple{ticks.x >> kTickBits, ticks.y >> kTickBits, ticks.z >> kTickBits};
  };
  const Int3 from = origin_ticks;
  std::vector<Segment> segments;
  segments.reserve(ends_ticks.size());
  for (const Int3& to : ends_ticks)
    segments.push_back({{to.x - from.x, to.y - from.y, to.z - from.z}, voxel_of(from), voxel_of(to)});
  Cutter(carver, {from.x, from.y, from.z}, visit).carve(std::move(segments));
}

}  // namespace vestige::kernels
