#pragma once

#include "kernels/bin/bin.h"
#include "kernels/runtime/voxel_table.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// Numbers unit voxels as they are met.
class VoxelNumbers {
 public:
  explicit VoxelNumbers(std::size_t expected = 0) : table_(expected) {}

  std::size_t number_of(const Vector3& position) {
    return table_.index_of(kernels::floor_to_whole(position.x()), kernels::floor_to_whole(position.y()),
                           kernels::floor_to_whole(position.z()));
  }

  /// SIZE_MAX for a voxel that was never met.
  std::size_t find(const Vector3& position) {
    return table_.find(kernels::floor_to_whole(position.x()), kernels::floor_to_whole(position.y()),
                       kernels::floor_to_whole(position.z()));
  }

 private:
  struct Entry {
    std::array<std::int64_t, 3> voxel;
  };

  kernels::VoxelTable<Entry, 2> table_;
};

/// The centroid of the points in each voxel, in the order that the voxels are first met.
class Centroids {
 public:
  explicit Centroids(double voxel_m, std::size_t expected = 0) : voxel_m_(voxel_m), numbers_(expected) {}

  /// Returns whether its voxel is new.
  bool add(const Vector3& point_m) {
    const std::size_t number = numbers_.number_of(point_m / voxel_m_);
    const bool is_new = number == counts_.size();
    if (is_new) {
      sums_m_.emplace_back(Vector3::Zero());
      counts_.push_back(0);
    }
    sums_m_[number] += point_m;
    ++counts_[number];
    return is_new;
  }

  [[nodiscard]] std::vector<Vector3> finish() && {
    for (std::size_t i = 0; i < counts_.size(); ++i) sums_m_[i] /= counts_[i];
    return std::move(sums_m_);
  }

 private:
  double voxel_m_;
  VoxelNumbers numbers_;
  std::vector<Vector3> sums_m_;
  std::vector<double> counts_;
};

struct Downsampled {
  std::vector<Vector3> points_m;
  std::vector<std::size_t> first_source;  ///< For each, the first of the given points that went into it.
  kernels::Resident<kernels::Double3> resident_m;
};

/// The same for points that are all to hand, by a back end's kernels or else the CPU's.
Downsampled downsample(const std::vector<Vector3>& points_m, double voxel_m, kernels::VoxelBinner& binner,
                       const kernels::Resident<kernels::Double3>& resident_m = {});
Downsampled downsample(const std::vector<Vector3>& points_m, double voxel_m);

/// Evenly through the list, but not at a fixed stride, which would beat against a scanner's grid.
std::vector<Vector3> sample_of(const std::vector<Vector3>& points_m, std::size_t most);

Bounds bounds_of(const std::vector<Vector3>& points_m);

/// The median on each axis: a centre that stray points do not move.
Vector3 middle_of(const std::vector<Vector3>& points_m);

/// The median distance from `center_m`.
double spread_of(const std::vector<Vector3>& points_m, const Vector3& center_m);

/// A scan in its own frame has its scanner at the origin. One that lies far from the origin was moved, and its
/// scanner's place is lost.
bool is_in_scanner_frame(const std::vector<Vector3>& points_m);

}  // namespace vestige::scan
