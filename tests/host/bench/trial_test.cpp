#include "host/bench/trial.h"

#include <chrono>
#include <thread>

#include "host/bench/timing.h"
#include "host/sim/chapel.h"
#include "tests/emulation/harness.h"
#include "tests/support/expect_error.h"
#include "tests/support/temporary_folder.h"

namespace vestige::bench {
namespace {

TEST(Benchmarks, AllRunOnGeneratedInputAndFindTheTruth) {
  const test::TemporaryFolder folder;
  std::map<std::string_view, std::vector<double>> answers;
  for (const Work& work : all_works()) {
    const auto trial = work.prepare({kernels::cpu_backend(), folder.path(), {}, work.name == "rti_fit" ? 0.002 : 0.25});
    trial->run();
    EXPECT_GT(trial->operations + trial->bytes, 0) << work.name;
    answers[work.name] = trial->answer();
  }
  const std::vector<Pose> stations = sim::make_chapel().world_from_stations;
  const Eigen::Matrix4d second = (stations[0].inverse() * stations[1]).matrix().transpose();
  EXPECT_LT((Eigen::Matrix4d(&answers["gicp"].at(0)) - second).norm(), 0.02);
  EXPECT_LT((Eigen::Matrix4d(&answers["scan_register"].at(16)) - second).norm(), 0.02);
  EXPECT_EQ(answers["map_decode"].at(0), std::filesystem::file_size(folder / "town-0.25/town.bt"));
  EXPECT_ERROR(find_work("ray"), InputError, "there are rti_fit, ");
}

TEST(Benchmarks, TheDevicesClockLeavesTheHostsTimeOut) {
  constexpr auto kPause = std::chrono::milliseconds(200);
  emulation::settings() = {};
  kernels::Backend gpu{};
  vestige_open_cuda(&gpu);
  const auto trial = find_work("particles").prepare({gpu});
  const auto start = std::chrono::steady_clock::now();
  const double kernels_s = gpu.time_kernels([&] {
    trial->run();
    std::this_thread::sleep_for(kPause);
  });
  const double busy_s = std::chrono::duration<double>(std::chrono::steady_clock::now() - start - kPause).count();
  EXPECT_GT(kernels_s, 0);
  EXPECT_LT(kernels_s, busy_s);
  EXPECT_EQ(gpu.time_kernels([] {}), 0);
  EXPECT_GT(time_runs(*trial, 1, &gpu).at(0), 0);

  const auto on_cpu = find_work("particles").prepare({kernels::cpu_backend()});
  on_cpu->run();
  EXPECT_NEAR(trial->answer().back(), on_cpu->answer().back(), 0.01);
}

}  // namespace
}  // namespace vestige::bench
