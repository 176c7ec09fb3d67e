#include "kernels/runtime/profile.h"

#include <array>
#include <atomic>
#include <ctime>
#include <utility>

namespace vestige::kernels {
namespace {

std::atomic<bool> is_profiling = false;
std::array<std::atomic<std::int64_t>, 3> spent_ns;  // By Work.
thread_local Work current_work = Work::other;
thread_local std::int64_t since_ns = 0;

std::int64_t now_ns(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return std::int64_t{time.tv_sec} * 1'000'000'000 + time.tv_nsec;
}

}  // namespace

Work Profiled::current() { return current_work; }

Work Profiled::switch_to(Work work) {
  if (work != current_work && is_profiling.load(std::memory_order_relaxed)) {
    const std::int64_t began_ns = std::exchange(since_ns, now_ns(CLOCK_THREAD_CPUTIME_ID));
    spent_ns[static_cast<int>(current_work)] += since_ns - began_ns;
  }
  return std::exchange(current_work, work);
}

void start_profile() { is_profiling = true; }

Profile profile_so_far() {
  const auto seconds = [](std::int64_t ns) { return 1e-9 * static_cast<double>(ns); };
  const std::int64_t kernels_ns = spent_ns[static_cast<int>(Work::kernels)];
  const std::int64_t files_ns = spent_ns[static_cast<int>(Work::files)];
  return {seconds(kernels_ns), seconds(files_ns), seconds(now_ns(CLOCK_PROCESS_CPUTIME_ID) - kernels_ns - files_ns)};
}

}  // namespace vestige::kernels
