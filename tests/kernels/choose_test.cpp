#include "kernels/backends/choose.h"

#include <unistd.h>

#include <fstream>

#include "kernels/backends/self_check.h"
#include "kernels/raycast/raycast.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(SelfCheck);

TEST_P(SelfCheck, PassesForEveryFamily) {
  for (const std::string_view family : kFamilies) EXPECT_EQ(check_family(backend(), family), "") << family;
}

Backend sound_gpu() {
  Backend gpu = cpu_backend();
  gpu.kind = "cuda";
  gpu.hardware = "a test GPU";
  return gpu;
}

Backend gpu_that_misses_the_target() {
  Backend gpu = sound_gpu();
  gpu.raycaster = [](const RayGrid& grid) {
    RayGrid wrong = grid;
    std::ranges::fill(wrong.target, 0);
    return make_cpu_raycaster(wrong);
  };
  return gpu;
}

Backend no_gpu() { throw DeviceError("no usable GPU was found"); }

class ChooseBackend : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove_all(folder); }

  const std::filesystem::path folder = testing::TempDir() + "vestige-gpus-" + std::to_string(getpid());
};

TEST_F(ChooseBackend, AutoLeavesAWrongGpuForTheCpuAndSaysWhy) {
  const ChosenBackend chosen = choose_backend(DeviceChoice::automatic, gpu_that_misses_the_target, folder / "checked");
  EXPECT_EQ(chosen.backend.kind, "cpu");
  EXPECT_THAT(chosen.warning, testing::HasSubstr("raycast kernels failed"));
  EXPECT_FALSE(std::filesystem::exists(folder / "checked"));
}

TEST_F(ChooseBackend, AutoChecksAGpuOnlyOnce) {
  EXPECT_EQ(choose_backend(DeviceChoice::automatic, sound_gpu, folder / "a/checked").backend.kind, "cuda");
  EXPECT_EQ(choose_backend(DeviceChoice::automatic, gpu_that_misses_the_target, folder / "a/checked").backend.kind,
            "cuda");
}

TEST_F(ChooseBackend, AutoChecksEachBuildAnew) {
  const auto chosen_kind = [&](Backend gpu, const char* code) {
    std::filesystem::create_directories(folder);
    std::ofstream(gpu.library = folder / "library") << code;
    return choose_backend(
               DeviceChoice::automatic, [&] { return gpu; }, folder / "checked")
        .backend.kind;
  };
  EXPECT_EQ(chosen_kind(sound_gpu(), "first"), "cuda");
  EXPECT_EQ(chosen_kind(gpu_that_misses_the_target(), "first"), "cuda");
  EXPECT_EQ(chosen_kind(gpu_that_misses_the_target(), "other"), "cpu");
}

TEST_F(ChooseBackend, WithoutAGpuOnlyCudaIsAnError) {
  EXPECT_EQ(choose_backend(DeviceChoice::automatic, no_gpu, {}).backend.kind, "cpu");
  EXPECT_ERROR(choose_backend(DeviceChoice::cuda, no_gpu, {}), DeviceError,
               "no usable GPU was found; use `device` cpu");
}

}  // namespace
}  // namespace vestige::kernels
