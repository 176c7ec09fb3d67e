#include "host/map/unseen_space.h"

#include <algorithm>

namespace vestige::map {

UnseenSpace::UnseenSpace(const VoxelMap& measured, const Bounds& region_m, double beam_gap_m) {
  constexpr double kMostCells = 5e8;
  constexpr double kFinestM = 0.05;
  constexpr double kMostCellsInGap = 16;
  const double voxel_m = measured.voxel_m;
  const auto whole = [](double count) { return std::max(1, static_cast<int>(std::ceil(count - 1e-3))); };
  const int grain =
      whole(std::max({kFinestM, std::cbrt(region_m.volume() / kMostCells), beam_gap_m / kMostCellsInGap}) / voxel_m);
  cell_m_ = grain * voxel_m;
  const int side = whole(beam_gap_m / cell_m_);
  sure_gap_m_ = (side + 1) * cell_m_ - voxel_m;
  // With room for the cubes that reach into the region from outside.
  first_ = (region_m.min() / cell_m_).array().floor().cast<int>() - side;
  size_ = ((region_m.max() / cell_m_).array().floor().cast<int>() - first_ + side + 1).max(1);
  words_ = (size_.x() + 63) / 64;
  bits_.resize(row_at(0, size_.z()));
  measured.for_each_known([&](const VoxelIndex& voxel, const Evidence& evidence) {
    const Eigen::Array3i within = Eigen::Array3i(voxel.data()) - first_ * grain;
    if (evidence.has_return() || (within < 0).any() || (within >= size_ * grain).any()) return;
    const Eigen::Array3i cell = within / grain;
    bits_[row_at(cell.y(), cell.z()) + cell.x() / 64] |= std::uint64_t{1} << (cell.x() % 64);
  });
  // A morphological opening: first the corners of the cubes that hold no crossed cell, and then all their cells.
  for (int step = 1; step < side; ++step) spread(-1);
  for (std::uint64_t& word : bits_) word = ~word;
  for (int step = 1; step < side; ++step) spread(1);
}

/// Each set bit sets its neighbour that way too, along each axis in turn.
void UnseenSpace::spread(int way) {
  const auto count = std::ssize(bits_);
  for (std::uint64_t* row = bits_.data(); row < bits_.data() + count; row += words_) {
    std::uint64_t carried = 0;
    for (std::size_t i = 0; i < words_; ++i) {
      std::uint64_t& word = row[way > 0 ? i : words_ - 1 - i];
      const std::uint64_t before = word;
      word |= (way > 0 ? before << 1 : before >> 1) | carried;
      carried = way > 0 ? before >> 63 : before << 63;
    }
  }
  const auto along = [&](std::ptrdiff_t stride, std::ptrdiff_t span) {
    for (std::uint64_t* part = bits_.data(); part < bits_.data() + count; part += span) {
      if (way > 0) {
        for (std::ptrdiff_t i = span - 1; i >= stride; --i) part[i] |= part[i - stride];
      } else {
        for (std::ptrdiff_t i = stride; i < span; ++i) part[i - stride] |= part[i];
      }
    }
  };
  const auto layer = static_cast<std::ptrdiff_t>(row_at(0, 1));
  along(static_cast<std::ptrdiff_t>(words_), layer);
  along(layer, count);
}

bool UnseenSpace::meets(const Bounds& box_m) const {
  const Eigen::Array3d low_cells = box_m.min().array() / cell_m_ - first_.cast<double>();
  const Eigen::Array3d high_cells = box_m.max().array() / cell_m_ - first_.cast<double>();
  if (!(low_cells >= 0).all() || !(high_cells < size_.cast<double>()).all()) return true;
  const Eigen::Array3i low = low_cells.cast<int>();
  const Eigen::Array3i high = high_cells.cast<int>();
  for (int z = low.z(); z <= high.z(); ++z) {
    for (int y = low.y(); y <= high.y(); ++y) {
      const std::uint64_t* row = &bits_[row_at(y, z)];
      for (int x = low.x(); x <= high.x(); ++x) {
        if ((row[x / 64] >> (x % 64) & 1) != 0) return true;
      }
    }
  }
  return false;
}

double beam_gap_suited_to(const VoxelMap& measured, const Bounds& region_m, double clearance_m) {
  constexpr int kSteps = 32;
  constexpr double kMostOfTheRoom = 0.7;
  const Vector3 half_m = Vector3::Constant(0.8 * clearance_m);  // A cube as large as the ball.
  const auto room_with = [&](double gap_m) {
    const UnseenSpace unseen(measured, region_m, gap_m);
    int places = 0;
    for (int i = 0; i < kSteps * kSteps * kSteps; ++i) {
      const Eigen::Array3i step(i % kSteps, i / kSteps % kSteps, i / (kSteps * kSteps));
      const Vector3 at_m = region_m.min().array() + region_m.sizes().array() * (step.cast<double>() + 0.5) / kSteps;
      places += unseen.meets({at_m - half_m, at_m + half_m}) ? 0 : 1;
    }
    return places;
  };
  if (region_m.isEmpty()) return kUsualBeamGapM;
  const int most = room_with(2 * kUsualBeamGapM);
  for (const double gap_m : {kUsualBeamGapM, 0.4, 0.5}) {
    if (room_with(gap_m) >= kMostOfTheRoom * most) return gap_m;
  }
  return 2 * kUsualBeamGapM;
}

}  // namespace vestige::map
