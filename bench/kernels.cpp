// Every kernel family on each back end, with Google Benchmark's flags. Run it as `./run.sh bench kernels`.
#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include "apps/vestige/signals.h"
#include "host/base/temporary_folder.h"
#include "host/bench/timing.h"
#include "kernels/backends/choose.h"
#include "vestige/version.h"

namespace vestige::bench {
namespace {

constexpr int kBadUsage = 2;

int run_suite(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return kBadUsage;
  const auto [best, warning] = kernels::choose_backend(DeviceChoice::automatic);
  const auto gpu = best.kind == "cuda" ? std::optional(best) : std::nullopt;
  benchmark::AddCustomContext("vestige", kVersion);
  benchmark::AddCustomContext("cpu", kernels::cpu_backend().hardware);
  benchmark::AddCustomContext("gpu",
                              gpu ? gpu->hardware : "not measured: " + (warning.empty() ? "no driver" : warning));
  const TemporaryFolder folder;
  Suite suite(folder.path(), gpu);
  const std::size_t matched = benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return matched > 0 ? 0 : kBadUsage;
}

}  // namespace
}  // namespace vestige::bench

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only a failure to print can escape.
  try {
    vestige::app::clean_up_when_interrupted();
    return vestige::bench::run_suite(argc, argv);
  } catch (const std::exception& error) {
    fmt::print(stderr, "kernel_benchmarks: {}\n", error.what());
    return 1;
  }
}
