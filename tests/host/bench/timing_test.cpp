#include "host/bench/timing.h"

#include <benchmark/benchmark.h>

#include <chrono>
#include <nlohmann/json.hpp>
#include <sstream>
#include <thread>

#include "kernels/backends/self_check.h"
#include "tests/emulation/harness.h"
#include "tests/support/expect_error.h"
#include "tests/support/temporary_folder.h"

namespace vestige::bench {
namespace {

kernels::Backend harness_backend() {
  emulation::settings() = {};
  kernels::Backend gpu{};
  vestige_open_cuda(&gpu);
  return gpu;
}

/// What the registered benchmarks print with these flags.
std::string output_with(std::vector<std::string> flags) {
  static char program[] = "tests";
  std::vector<char*> words = {program};
  for (std::string& flag : flags) words.push_back(flag.data());
  auto count = static_cast<int>(words.size());
  benchmark::Initialize(&count, words.data());
  std::ostringstream out;
  benchmark::JSONReporter reporter;
  reporter.SetOutputStream(&out);
  benchmark::RunSpecifiedBenchmarks(&reporter);
  return out.str();
}

struct CallingTrial final : Trial {
  explicit CallingTrial(std::function<void()> work) : call(std::move(work)) {}
  void run() override { call(); }
  std::function<void()> call;
};

TEST(BenchmarkSuite, ListsEveryFamilyOnEveryBackEndWithoutMakingInput) {
  const test::TemporaryFolder folder;
  const Suite suite(folder.path(), harness_backend());
  const std::string names = "\n" + output_with({"--benchmark_list_tests", "--benchmark_filter=all"});
  for (const std::string_view family : kernels::kFamilies) {
    for (const char* row : {"cpu_one_thread", "cpu", "cuda", "cuda_kernels"})
      EXPECT_THAT(names, testing::ContainsRegex("\n" + std::string(family) + "/[a-z0-9_]+/" + row + "/"));
  }
  for (const Work& work : all_works()) EXPECT_THAT(kernels::kFamilies, testing::Contains(work.family));
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

TEST(BenchmarkSuite, OnlyTheRowOfKernelsAloneIsOnTheDevicesClock) {
  kernels::Backend gpu = harness_backend();
  gpu.time_kernels = [](const std::function<void()>& work) {
    work();
    return 1000.0;
  };
  Suite suite({}, gpu);
  emulation::call_counts() = {};
  const auto rows =
      nlohmann::json::parse(output_with({"--benchmark_list_tests=false", "--benchmark_filter=^particle/.*/cuda",
                                         "--benchmark_min_time=0"}))["benchmarks"];
  ASSERT_EQ(rows.size(), 2U);
  EXPECT_EQ(rows[0]["name"], "particle/particles/cuda/process_time/real_time");
  EXPECT_LT(rows[0]["real_time"].get<double>(), 1e6);
  EXPECT_EQ(rows[1]["name"], "particle/particles/cuda_kernels/iterations:5/process_time/manual_time");
  EXPECT_DOUBLE_EQ(rows[1]["real_time"].get<double>(), 1e6);
  EXPECT_DOUBLE_EQ(rows[1]["operations_per_second"].get<double>(), 20.0 * 20000 * 90 / 1000);
  EXPECT_EQ(emulation::call_counts().launches, 1 + 1 + 5);  // The rows share one warm-up.
}

TEST(TimeRuns, GivesEachRunItsOwnTimeOnEitherClock) {
  int runs = 0;
  CallingTrial trial([&] { std::this_thread::sleep_for(std::chrono::milliseconds(10 * ++runs)); });
  EXPECT_THAT(time_runs(trial, 3), testing::ElementsAre(testing::Ge(0.01), testing::Ge(0.02), testing::Ge(0.03)));
  kernels::Backend device{};
  device.time_kernels = [](const std::function<void()>& work) {
    work();
    return 7.0;
  };
  EXPECT_THAT(time_runs(trial, 2, &device), testing::ElementsAre(7, 7));
  EXPECT_EQ(runs, 5);
}

TEST(TimeRuns, PassesAFailureOnAndLeavesNothingRegistered) {
  CallingTrial failing([] { throw InputError("no input"); });
  EXPECT_ERROR(time_runs(failing, 2), InputError, "no input");
  CallingTrial idle([] {});
  EXPECT_EQ(time_runs(idle, 1).size(), 1U);
}

TEST(TimeRuns, ASpanTakesAtLeastOneRunAndNotEndlessOnes) {
  EXPECT_EQ(runs_to_fill(1, 0.3), 4);
  EXPECT_EQ(runs_to_fill(1, 5), 1);
  EXPECT_EQ(runs_to_fill(1, 0), 1000);
}

}  // namespace
}  // namespace vestige::bench
