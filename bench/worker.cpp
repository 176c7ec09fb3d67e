// One contestant at one work, in a process of its own so that its peak memory is its own. contest.py starts it:
//
//   bench_worker WORK CONTESTANT THREADS SIZE VOXEL_M FOLDER [INPUT...]
//
// It prints a line of JSON when it is ready, the seconds of some runs for each line that it reads, and its answer at
// the end of its input. So contestants can take turns, and a machine whose speed drifts treats them alike.
#include <fmt/format.h>
#include <hwy/targets.h>
#include <malloc.h>

#include <fstream>
#include <iostream>

#include "bench/peers/peer.h"
#include "host/bench/timing.h"
#include "kernels/backends/choose.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::bench {
namespace {

constexpr int kAbsent = 3;

double status_mb(std::string_view key) {
  std::ifstream status("/proc/self/status");
  std::string word;
  double kibibytes = 0;
  while (status >> word && word != key) {
  }
  status >> kibibytes;
  return kibibytes * 1.024e-3;
}

/// So that Google Benchmark's own memory counts as the idle program's.
void start_timer() {
  struct Idle final : Trial {
    void run() override {}
  } idle;
  time_runs(idle, 2);
}

std::unique_ptr<Trial> prepare_contestant(std::string_view work, std::string_view contestant, const Setup& setup) {
  for (const auto peers : {rti_peers, map_peers, scan_peers, scalar_peers, machine_limits}) {
    for (const Peer& peer : peers()) {
      if (peer.work == work && peer.name == contestant) return peer.prepare(setup);
    }
  }
  if (!contestant.starts_with("Vestige")) throw InputError(fmt::format("{} has no peer {}", work, contestant));
  return find_work(work).prepare(setup);
}

int take_turns(const std::vector<std::string>& arguments) {
  constexpr double kTurnS = 0.05;
  const std::string& contestant = arguments.at(1);
  if (contestant.ends_with("AVX2")) {
    if ((hwy::SupportedTargets() & HWY_AVX3) == 0) return kAbsent;
    // Highway 1.0.3 forgets DisableTargets whenever it is asked what is supported.
    hwy::SetSupportedTargetsForTest(hwy::SupportedTargets() & ~(HWY_AVX3 | HWY_AVX3_DL));
  }
  const auto thread_limit = kernels::limit_threads(std::stoi(arguments.at(2)));
  const bool uses_gpu = contestant.find("CUDA") != std::string::npos;
  const Setup setup{.backend = kernels::choose_backend(uses_gpu ? DeviceChoice::automatic : DeviceChoice::cpu).backend,
                    .folder = arguments.at(5),
                    .inputs = {arguments.begin() + 6, arguments.end()},
                    .size = std::stod(arguments[3]),
                    .voxel_m = std::stod(arguments[4])};
  if (uses_gpu && setup.backend.kind != "cuda") return kAbsent;
  start_timer();
  const double idle_mb = status_mb("VmRSS:");
  const std::unique_ptr<Trial> trial = prepare_contestant(arguments[0], contestant, setup);
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << 5;  // The peak starts anew.
  std::cout << "{}" << std::endl;
  const kernels::Backend* device = contestant.ends_with("kernels alone") ? &setup.backend : nullptr;
  int runs = 1;
  for (std::string line; std::getline(std::cin, line);) {
    const std::vector<double> times_s = time_runs(*trial, runs, device);
    // The device's clock does not say how long a run takes.
    if (device == nullptr) runs = runs_to_fill(kTurnS, kernels::median(times_s));
    std::cout << fmt::format("[{}]", fmt::join(times_s, ",")) << std::endl;
  }
  const double peak_mb = status_mb("VmHWM:") - idle_mb;
  fmt::print(R"({{"peak_mb": {}, "operations": {}, "bytes": {}, "answer": [{}]}})"
             "\n",
             peak_mb, trial->operations, trial->bytes, fmt::join(trial->answer(), ","));
  return 0;
}

}  // namespace
}  // namespace vestige::bench

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only a failure to print can escape.
  try {
    return vestige::bench::take_turns({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    fmt::print(stderr, "bench_worker: {}\n", error.what());
    return 1;
  }
}
