// Symmetric travelling-salesman instances (Reinelt 1991).
#pragma once

#include <functional>

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

struct TspInstance {
  int size = 0;
  std::function<double(int a, int b)> distance;
  std::vector<Vector3> places;  ///< Empty where the file gives only distances.
};

/// Every kind of weight but XRAY and SPECIAL.
TspInstance read_tsplib(const Path& file);

}  // namespace vestige::io
