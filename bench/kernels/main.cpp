#include <optional>

#include "bench/kernels/rows.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::bench {
namespace {

const std::optional<kernels::Backend>& gpu() {
  static const std::optional<kernels::Backend> kGpu = []() -> std::optional<kernels::Backend> {
    try {
      kernels::Backend backend = kernels::load_cuda_backend();
      benchmark::AddCustomContext("gpu", backend.hardware);
      return backend;
    } catch (const DeviceError& error) {
      benchmark::AddCustomContext("gpu", std::string("CUDA rows not measured: ") + error.what());
      return std::nullopt;
    }
  }();
  return kGpu;
}

}  // namespace

void add_rows(const std::string& work, ScalarRow scalar, BackendRow ours) {
  const auto add = [&](const char* row, auto run) {
    benchmark::RegisterBenchmark((work + "/" + row).c_str(), run)->Unit(benchmark::kMillisecond)->UseRealTime();
  };
  if (scalar != nullptr) add("scalar", scalar);
  add("cpu_1_thread", [ours](benchmark::State& state) {
    const auto one_thread = kernels::limit_threads(1);
    ours(state, kernels::cpu_backend());
  });
  add("cpu_all_threads", [ours](benchmark::State& state) { ours(state, kernels::cpu_backend()); });
  if (gpu()) add("cuda_with_transfers", [ours](benchmark::State& state) { ours(state, *gpu()); });
}

}  // namespace vestige::bench

int main(int argc, char** argv) {
  using namespace vestige::bench;
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::AddCustomContext("cpu", vestige::kernels::cpu_backend().hardware);
  for (const auto add : {add_raycast, add_gp, add_ptm, add_nearest, add_rollout, add_octree, add_shading, add_match,
                         add_paint, add_carve, add_fuse, add_shot, add_particle, add_hamming, add_control})
    add();
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
