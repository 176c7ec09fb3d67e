#pragma once

#include <functional>

#include "host/geometry/se3.h"
#include "kernels/backends/backend.h"
#include "kernels/nearest/nearest.h"
#include "vestige/registration.h"

namespace vestige::scan {

using geometry::Matrix6;
using geometry::Twist;

/// Points near the origin, so that floats hold them, indexed on a back end, with normals towards `viewpoint_m`.
std::unique_ptr<kernels::PointIndex> index_with_normals(const std::vector<Vector3>& points_m,
                                                        const Vector3& viewpoint_m, const kernels::Backend& backend,
                                                        const kernels::Resident<kernels::Double3>& resident_m = {});

struct IcpOptions {
  IcpMetric metric = IcpMetric::gicp;
  double max_distance_m = 1;
  double robust_scale_m = 0.3;
  int max_iterations = 30;
  double tolerance_m = 1e-3;         ///< A step that moves the points less than this is the last.
  Matrix6 locked = Matrix6::Zero();  ///< No step has a part along these directions: see Degeneracy.

  void check() const;
};

/// The correspondences at one pose, as normal equations.
struct Correspondences {
  Matrix6 hessian = Matrix6::Zero();
  Twist gradient = Twist::Zero();
  double overlap = 0;     ///< The source's share that has one, each counted by its robust weight.
  double residual_m = 0;  ///< The weighted RMS error.
  double source_points = 0;

  [[nodiscard]] double weight() const { return overlap * source_points; }

  /// About how far `step` moves the points.
  [[nodiscard]] double length_m(const Twist& step) const;

  /// The source's share that constrains the translation in its weakest direction: about 0 for a plane or a corridor.
  [[nodiscard]] double weakest_support() const;
};

Correspondences find_correspondences(const kernels::PointIndex& source, kernels::PointIndex& target,
                                     const Pose& target_from_source, const IcpOptions& options);

struct IcpResult {
  Pose target_from_source;
  IcpStop stop = IcpStop::iteration_limit;
  int iterations = 0;
  Correspondences system;  ///< Before the last step.
};

/// Steps until the correspondences at a pose no longer move it.
IcpResult align(const std::function<Correspondences(const Pose&)>& correspondences_at, const Pose& guess,
                const IcpOptions& options);

/// Aligns `source` to `target` at one resolution. Throws InputError if either is empty; not converging is a result.
IcpResult align(const kernels::PointIndex& source, kernels::PointIndex& target, const Pose& guess,
                const IcpOptions& options);

}  // namespace vestige::scan
