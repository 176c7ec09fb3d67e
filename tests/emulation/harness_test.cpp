// The harness must fail what a GPU would get wrong.
#include "tests/emulation/harness.h"

#include <gmock/gmock.h>

#include "kernels/backends/self_check.h"
#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/runtime/cuda_reduce.cuh"
#include "tests/support/expect_error.h"

namespace vestige::kernels::one_lane {
namespace {

class Harness : public testing::Test {
 protected:
  void SetUp() override { emulation::settings() = {}; }

  static Backend emulated() {
    Backend backend{};
    vestige_open_cuda(&backend);
    return backend;
  }

  static int run(void (*kernel)(int*), LaunchShape shape) {
    const Stream stream;
    DeviceBuffer<int> result;
    launch(kernel, shape, stream, result.zero(1, stream));
    int value = 0;
    result.download(&value, 1, stream);
    return value;
  }

  static void expect_fault(void (*kernel)(int*), const char* message) {
    EXPECT_ERROR(run(kernel, {dim3(2), 64, 8}), DeviceError, message);
  }
};

TEST_F(Harness, ReducesWithShufflesAndSharedMemory) {
  const auto add_indices = [](int* total) {
    __shared__ int per_warp[8];
    const int sum = reduce_block(static_cast<int>(global_thread()), Sum{}, per_warp);
    if (threadIdx.x == 0) atomicAdd(total, sum);
  };
  EXPECT_EQ(run(add_indices, cover(4096, 256)), 4096 * 4095 / 2);
}

TEST_F(Harness, RunsThreadsInEitherOrder) {
  const auto last_writer = [](int* last) { *last = static_cast<int>(global_thread()); };
  EXPECT_EQ(run(last_writer, cover(128, 64)), 127);
  emulation::settings().reverse_order = true;
  EXPECT_EQ(run(last_writer, cover(128, 64)), 0);
}

TEST_F(Harness, FailsABarrierThatSomeThreadsSkip) {
  expect_fault(
      [](int*) {
        if (threadIdx.x < 40) __syncthreads();
      },
      "not all threads of a block reached the barrier");
}

TEST_F(Harness, FailsThreadsThatWaitAtDifferentBarriers) {
  expect_fault(
      [](int*) {
        if (threadIdx.x < 32) __syncthreads();
        if (threadIdx.x >= 32) __syncthreads();
      },
      "not all threads of a block reached the barrier");
}

TEST_F(Harness, FailsAShuffleThatSomeLanesSkip) {
  expect_fault(
      [](int* sum) {
        if (threadIdx.x % 32 < 20) *sum = reduce_warp(1, Sum{});
      },
      "warp shuffle");
}

TEST_F(Harness, FailsWritesOutOfBounds) {
  expect_fault([](int* one) { one[1] = 0; }, "outside a buffer");
  expect_fault([](int*) { dynamic_shared<int>()[2] = 0; }, "past its dynamic shared memory");
}

TEST_F(Harness, FailsALaunchThatNoGpuTakes) {
  EXPECT_ERROR(run([](int*) {}, {dim3(1), 2048}), DeviceError, "invalid launch configuration");
}

TEST_F(Harness, RunningOutOfMemoryIsAClearError) {
  emulation::settings().memory_bytes = 1000;
  EXPECT_THAT(check_family(emulated(), "nearest"), testing::HasSubstr("the GPU ran out of memory"));
}

/// Takes each __syncthreads() of the real kernels out in turn.
TEST_F(Harness, CatchesEveryRemovedBarrier) {
  std::set<std::string> all_barriers;
  for (const std::string_view family : kFamilies) {
    emulation::settings() = {};
    emulation::barriers_reached().clear();
    ASSERT_EQ(check_family(emulated(), family), "");
    for (const std::string& barrier : std::set(emulation::barriers_reached())) {
      emulation::settings() = {.removed_barrier = barrier};
      const std::string forward = check_family(emulated(), family);
      emulation::settings().reverse_order = true;
      EXPECT_NE(forward + check_family(emulated(), family), "") << family << " passed without " << barrier;
      all_barriers.insert(barrier);
    }
  }
  EXPECT_GE(all_barriers.size(), 7U);
}

}  // namespace
}  // namespace vestige::kernels::one_lane
