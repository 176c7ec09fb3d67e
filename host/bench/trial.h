// The pieces of work that benchmarks time: alone on generated input, and in bench/ beside the peers.
#pragma once

#include <span>

#include "host/base/file.h"
#include "kernels/backends/backend.h"
#include "kernels/runtime/types.h"
#include "vestige/run_options.h"

namespace vestige::bench {

struct Setup {
  kernels::Backend backend;
  Path folder;               ///< For generated input, and for output.
  std::vector<Path> inputs;  ///< Without any, the work generates its own.
  double size = 1;           ///< Of generated pixels, points or voxels, against the usual.
  double voxel_m = 0.1;

  [[nodiscard]] RunOptions run_options() const {
    return {.device = backend.kind == "cuda" ? DeviceChoice::cuda : DeviceChoice::cpu};
  }
};

/// Its constructor reads or makes the input, so that `run` does nothing but the work.
class Trial : public kernels::Resource {
 public:
  virtual void run() = 0;

  /// What the last run found, for comparison with a peer or the truth.
  [[nodiscard]] virtual std::vector<double> answer() const { return {}; }

  /// What one run cannot do without: the arithmetic of the plain formulae, and the bytes of its input and output.
  double operations = 0, bytes = 0;
};

struct Work {
  std::string_view family;  ///< Of kFamilies; for a whole job, its main one.
  std::string_view name, summary;
  std::unique_ptr<Trial> (*prepare)(const Setup& setup);
};

template <class SomeTrial>
std::unique_ptr<Trial> prepare(const Setup& setup) {
  return std::make_unique<SomeTrial>(setup);
}

std::vector<Work> rti_works();
std::vector<Work> map_works();
std::vector<Work> scan_works();
std::vector<Work> cloud_works();
std::vector<Work> image_works();
std::vector<Work> flight_works();

/// All of the above.
std::vector<Work> all_works();

/// Throws InputError, with the names that there are.
Work find_work(std::string_view name);

}  // namespace vestige::bench
