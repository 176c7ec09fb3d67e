#include <gmock/gmock.h>

#include <mutex>
#include <set>
#include <thread>

#include "host/base/job.h"
#include "host/base/option_names.h"
#include "kernels/runtime/alongside.h"

namespace vestige {
namespace {

/// How many take part in a loop that goes on until `wanted` have, or for a while.
std::size_t threads_in_a_loop(const Context& context, std::size_t wanted, std::chrono::milliseconds patience) {
  const Job job(context);
  const auto end = std::chrono::steady_clock::now() + patience;
  std::mutex mutex;
  std::set<std::thread::id> threads;
  const auto join = [&] {
    const std::lock_guard lock(mutex);
    threads.insert(std::this_thread::get_id());
    return threads.size();
  };
  kernels::Background beside([&] { join(); });
  kernels::parallel_each(64, [&](std::size_t /*index*/) {
    while (join() < wanted && std::chrono::steady_clock::now() < end) std::this_thread::yield();
  });
  beside.wait();
  return threads.size();
}

TEST(Context, OneCallersLimitDoesNotBindAnother) {
  if (Context().threads() < 2) GTEST_SKIP() << "there is one core";
  const Context narrow({.threads = 1});
  const Job held(narrow);
  std::size_t of_wide = 0;
  std::thread([&] { of_wide = threads_in_a_loop(Context({.threads = 2}), 2, std::chrono::seconds(20)); }).join();
  EXPECT_EQ(of_wide, 2);
  EXPECT_EQ(threads_in_a_loop(narrow, 2, std::chrono::milliseconds(200)), 1);
  EXPECT_EQ(kernels::thread_count(), 1);
}

TEST(Context, CancellingStopsALoopAndAllLaterWork) {
  const Context context;
  std::atomic<int> done = 0;
  const auto work = [&] {
    const Job job(context);
    kernels::parallel_each(100'000, [&](std::size_t /*index*/) {
      if (++done == 10) context.cancel();
    });
  };
  EXPECT_THROW(work(), Cancelled);
  const int first = done;
  EXPECT_LT(first, 100'000);
  EXPECT_THROW(work(), Cancelled);
  EXPECT_EQ(done, first);
}

TEST(Context, HeedsAStopTokenAndReportsProgress) {
  std::stop_source source;
  std::vector<double> shares;
  const Job job(RunOptions{.on_progress = [&](double share) { shares.push_back(share); }, .stop = source.get_token()});
  job.progress(1, 4);
  source.request_stop();
  EXPECT_THROW(job.start("next"), Cancelled);
  EXPECT_EQ(shares, std::vector{0.25});
}

TEST(OptionNames, OnlyKnownOptionsAreRenamed) {
  const std::string message = "a`b.ply: give `poses`, not `other` or `";
  EXPECT_EQ(with_option_names(message), message);
  name_options_with([](std::string_view option) { return option == "poses" ? "--poses" : ""; });
  EXPECT_EQ(with_option_names(message), "a`b.ply: give --poses, not `other` or `");
  name_options_with(nullptr);
}

}  // namespace

}  // namespace vestige
