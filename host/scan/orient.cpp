#include "host/scan/orient.h"

#include <algorithm>

#include "kernels/nearest/nearest.h"
#include "kernels/runtime/eigen.h"

namespace vestige::scan {
namespace {

constexpr double kSureCosine = 0.25;
constexpr int kNeighbours = 24;
constexpr float kReachM = 1;
constexpr int kSweeps = 40;
constexpr float kOwnWeight = 0.1f;

}  // namespace

void orient_surfels(std::vector<Surfel>& surfels, const std::vector<double>& cosines, const kernels::Backend& backend) {
  kernels::Points all_m;
  kernels::Points doubtful_m;
  std::vector<std::size_t> doubtful;
  std::vector<float> belief(surfels.size());  // That the normal is right as it is, from -1 to 1.
  for (std::size_t i = 0; i < surfels.size(); ++i) {
    all_m.push_back(kernels::to_float3(surfels[i].position_m));
    if (std::isnan(cosines[i])) continue;
    belief[i] = static_cast<float>(std::clamp(cosines[i] / kSureCosine, -1.0, 1.0));
    if (std::abs(belief[i]) == 1) continue;
    doubtful.push_back(i);
    doubtful_m.push_back(all_m[i]);
  }
  kernels::Neighbours near;
  backend.point_index(all_m)->find_nearest(doubtful_m, kNeighbours, kReachM, near);

  // Neighbours count as far as they are parallel, so belief spreads along a wall but not round its corners.
  std::vector<float> weights(near.index.size());
  for (std::size_t link = 0; link < weights.size(); ++link) {
    int& other = near.index[link];
    if (other < 0) {
      other = 0;
      continue;
    }
    weights[link] =
        static_cast<float>(std::pow(surfels[doubtful[link / kNeighbours]].normal.dot(surfels[other].normal), 3));
  }
  const std::vector<float> own = belief;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (std::size_t d = 0; d < doubtful.size(); ++d) {
      float sum = kOwnWeight * own[doubtful[d]];
      float total = kOwnWeight;
      for (std::size_t link = d * kNeighbours; link < (d + 1) * kNeighbours; ++link) {
        sum += weights[link] * belief[near.index[link]];
        total += std::abs(weights[link]);
      }
      belief[doubtful[d]] = sum / total;
    }
  }
  for (std::size_t i = 0; i < surfels.size(); ++i) {
    surfels[i].oriented = !std::isnan(cosines[i]);
    if (belief[i] < 0) surfels[i].normal *= -1;
  }
}

}  // namespace vestige::scan
