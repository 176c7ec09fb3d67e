// Exact nearest neighbours, normals and ICP's normal equations, on points that stay with the back end.
#pragma once

#include <array>
#include <memory>

#include "kernels/runtime/resident.h"

namespace vestige::kernels {

constexpr int kMaxNeighbours = 32;

/// `k` entries for each query, nearest first. Where fewer points are in reach, the index is -1.
struct Neighbours {
  std::vector<std::int32_t> index;
  std::vector<float> squared_distance_m2;
};

enum class PairMetric : std::uint8_t { point_to_point, point_to_plane, plane_to_plane };

struct Linearization {
  Float3 rotation_rows[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};  ///< Of target_from_source.
  Float3 translation_m;
  float max_distance_m = 1;
  float robust_scale_m = 1;  ///< Of the Geman-McClure weight (1 + error^2 / scale^2)^-2.
  PairMetric metric = PairMetric::plane_to_plane;
};

/// Sums over correspondences, for a twist (rotation, then translation) that multiplies target_from_source on the left.
/// The Gauss-Newton step solves hessian * twist = -gradient.
struct NormalEquations {
  enum Slot { kHessian = 0, kGradient = 21, kSquaredError = 27, kWeight = 28, kPairs = 29, kSlots = 30 };

  /// The Hessian's upper triangle by rows, the gradient, the weighted squared error, the weights, the pairs.
  std::array<double, kSlots> sums{};
};

struct BoxTreeView;

class PointIndex : public Resource {
 public:
  [[nodiscard]] virtual std::size_t size() const = 0;

  /// Finds the `k` nearest points closer than `max_distance_m`. Indices count in the order that the points were given.
  virtual void find_nearest(const Points& query_m, int k, float max_distance_m, Neighbours& found) = 0;

  /// Fits a plane to each point's `k` nearest, itself included, and turns its normal towards `viewpoint_m`.
  /// Points that tie with the k-th may count too.
  virtual void estimate_normals(int k, Float3 viewpoint_m) = 0;

  /// In the order that the points were given; zero before `estimate_normals`.
  [[nodiscard]] virtual Points normals() = 0;

  /// Each point of `source`, an index of the same back end, corresponds to its nearest point here.
  virtual NormalEquations linearize(const PointIndex& source, const Linearization& at) = 0;

  /// In the back end's memory, for another family to read.
  [[nodiscard]] virtual BoxTreeView tree() const = 0;
};

/// All throw InputError for a coordinate that is not finite.
std::unique_ptr<PointIndex> make_cpu_point_index(const Points& points_m);
std::unique_ptr<PointIndex> make_cuda_point_index(const Points& points_m);
std::unique_ptr<PointIndex> make_cpu_double_point_index(const DoublePoints& points);
std::unique_ptr<PointIndex> make_cuda_double_point_index(const DoublePoints& points);

}  // namespace vestige::kernels
