#include "host/scan/fpfh.h"

#include <omp.h>
#include <open3d/geometry/PointCloud.h>
#include <open3d/pipelines/registration/Feature.h>

namespace vestige::scan {

kernels::Descriptors describe(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals,
                              double radius_m) {
  constexpr int kMostNeighbours = 100;
  constexpr int kBins = 33;
  if (points_m.empty()) return {kBins};
  open3d::geometry::PointCloud cloud(points_m);
  cloud.normals_ = normals;
  // Open3D picks its own number of OpenMP threads, which would ignore --threads.
  const int levels = omp_get_max_active_levels();
  omp_set_max_active_levels(0);
  const auto features = open3d::pipelines::registration::ComputeFPFHFeature(
      cloud, open3d::geometry::KDTreeSearchParamHybrid(radius_m, kMostNeighbours));
  omp_set_max_active_levels(levels);
  // Distances between roots compare histograms better than plain ones, which a wall's one full bin would rule.
  const Eigen::MatrixXf roots = features->data_.cast<float>().cwiseSqrt();
  return {kBins, {roots.data(), roots.data() + roots.size()}};
}

}  // namespace vestige::scan
