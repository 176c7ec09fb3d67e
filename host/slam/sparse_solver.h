#pragma once

#include <ceres/problem.h>
#include <ceres/solver.h>

namespace vestige::slam {

/// On one thread, so that sums keep their order, and with Eigen's sparse Cholesky, which is not under the GPL.
inline void solve_quietly(ceres::Problem& problem, ceres::Solver::Options options) {
  // Ceres logs each step that it rejects.
  [[maybe_unused]] static const int kLogLevel = FLAGS_minloglevel = std::max(FLAGS_minloglevel, google::GLOG_FATAL);
  options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  options.logging_type = ceres::SILENT;
  options.initial_trust_region_radius = 1e7;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
}

}  // namespace vestige::slam
