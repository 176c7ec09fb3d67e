#include "host/bench/timing.h"

#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "kernels/runtime/parallel.h"

namespace vestige::bench {
namespace {

// The search for a count would go on until the kernels alone filled the least time, however long the host takes.
constexpr int kIterationsOnDeviceClock = 5;

void iterate(benchmark::State& state, Trial& trial, const kernels::Backend* device) {
  while (state.KeepRunning()) {
    if (device == nullptr) {
      trial.run();
    } else {
      state.SetIterationTime(device->time_kernels([&] { trial.run(); }));
    }
  }
  // Both even at 0, since CSV needs the same counters in every row.
  constexpr auto kRate = benchmark::Counter::kIsIterationInvariantRate;
  state.counters["operations_per_second"] = {trial.operations, kRate};
  state.counters["bytes_per_second"] = {trial.bytes, kRate};
}

auto* register_row(const std::string& name, const kernels::Backend* device,
                   const std::function<void(benchmark::State&)>& body) {
  auto* row = benchmark::RegisterBenchmark(name.c_str(), body)->Unit(benchmark::kMillisecond)->MeasureProcessCPUTime();
  return device == nullptr ? row->UseRealTime() : row->UseManualTime();
}

class RunTimes final : public benchmark::BenchmarkReporter {
 public:
  ~RunTimes() override { benchmark::ClearRegisteredBenchmarks(); }

  bool ReportContext(const Context& /*context*/) override { return true; }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.run_type == Run::RT_Iteration) seconds.push_back(run.real_accumulated_time);
    }
  }

  std::vector<double> seconds;
};

/// Google Benchmark also takes its flags from variables such as BENCHMARK_OUT, which are meant for other programs.
void override_environment() {
  static char program[] = "vestige", list[] = "--benchmark_list_tests=false", out[] = "--benchmark_out=";
  char* words[] = {program, list, out};
  int count = std::size(words);
  benchmark::Initialize(&count, words);
}

}  // namespace

Suite::Suite(const Path& folder, const std::optional<kernels::Backend>& gpu) : cpu_{kernels::cpu_backend(), folder} {
  if (gpu) gpu_ = Setup{*gpu, folder};
  for (const Work& work : all_works()) {
    const auto add = [&](std::string_view row, const Setup* setup, int threads, const kernels::Backend* device) {
      return register_row(fmt::format("{}/{}/{}", work.family, work.name, row), device,
                          [this, work, setup, threads, device](benchmark::State& state) {
                            Trial& trial = warm_trial(work, *setup);
                            const auto thread_limit = kernels::limit_threads(threads);
                            iterate(state, trial, device);
                          });
    };
    add("cpu_one_thread", &cpu_, 1, nullptr);
    add("cpu", &cpu_, 0, nullptr);
    if (!gpu_) continue;
    add("cuda", &*gpu_, 0, nullptr);
    add("cuda_kernels", &*gpu_, 0, &gpu_->backend)->Iterations(kIterationsOnDeviceClock);
  }
}

Suite::~Suite() { benchmark::ClearRegisteredBenchmarks(); }

Trial& Suite::warm_trial(const Work& work, const Setup& setup) {
  const std::pair wanted(work.name, &setup);
  if (trial_ == nullptr || trial_of_ != wanted) {
    trial_.reset();
    trial_ = work.prepare(setup);
    trial_of_ = wanted;
    trial_->run();  // Buffers grow, and CUDA loads its kernels.
  }
  return *trial_;
}

std::vector<double> time_runs(Trial& trial, int runs, const kernels::Backend* device) {
  override_environment();
  RunTimes times;
  register_row("run", device, [&](benchmark::State& state) { iterate(state, trial, device); })
      ->Iterations(1)
      ->Repetitions(runs)
      ->ReportAggregatesOnly(false);
  benchmark::RunSpecifiedBenchmarks(&times, "all");
  return std::move(times.seconds);
}

int runs_to_fill(double span_s, double run_s) {
  return static_cast<int>(std::clamp(std::ceil(span_s / run_s), 1.0, 1000.0));
}

}  // namespace vestige::bench
