#include "host/rti/lights.h"

#include <algorithm>

namespace vestige::rti {

std::vector<std::size_t> by_nearness(const std::vector<Vector3>& lights, std::size_t photo) {
  std::vector<std::size_t> others;
  for (std::size_t i = 0; i < lights.size(); ++i) {
    if (i != photo) others.push_back(i);
  }
  std::ranges::stable_sort(others, {}, [&](std::size_t i) { return -lights[i].dot(lights[photo]); });
  return others;
}

}  // namespace vestige::rti
