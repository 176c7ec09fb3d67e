// What has no CUDA path. It runs with each instruction set all the same.
#include <atomic>
#include <thread>

#include "kernels/ptm/ptm.h"
#include "kernels/relight/relight.h"
#include "kernels/runtime/alongside.h"
#include "kernels/runtime/parallel.h"
#include "kernels/weave/weave.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

class CpuOnly : public test::EveryBackend {};

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names = test::backend_names();
  std::erase_if(names, [](const std::string& name) { return !name.starts_with("cpu"); });
  return names;
}

INSTANTIATE_TEST_SUITE_P(, CpuOnly, testing::ValuesIn(instruction_sets()), [](const auto& test) { return test.param; });

TEST_P(CpuOnly, QuantisesToTheNearestByte) {
  test::Random random(5);
  for (const std::size_t count : test::kAwkwardSizes) {
    std::vector<std::uint16_t> codes(count);
    for (std::uint16_t& code : codes) code = random.integer(0, kMaxCode);
    std::vector<std::uint8_t> bytes(count + 1, 77);
    quantise(codes.data(), count, {.gain = 0.006f, .offset = -60}, bytes.data());
    for (std::size_t i = 0; i < count; ++i) ASSERT_NEAR(bytes[i], std::clamp(0.006 * codes[i] - 60, 0.0, 255.0), 0.501);
    EXPECT_EQ(bytes.back(), 77);
  }
}

TEST_P(CpuOnly, SumsLayersChannelByChannel) {
  test::Random random(1);
  const std::array<float, 3> gains = {0.5f, 1.25f, -0.75f}, offsets = {-20, 3, 90};
  for (const std::size_t pixels : test::kAwkwardSizes) {
    std::vector<std::uint8_t> first(3 * pixels + 6), second(first.size()), bytes(3 * pixels);
    for (std::vector<std::uint8_t>* layer : {&first, &second})
      for (std::uint8_t& byte : *layer) byte = random.integer(0, 255);
    const std::vector<WeightedLayer> layers = {{first.data(), ChannelPattern(gains)},
                                               {second.data(), ChannelPattern({1, 0, 2})}};
    std::vector<float> sums(bytes.size());
    sum_layers(layers, ChannelPattern(offsets), 6, sums.size(), sums.data());
    sum_layers(layers, ChannelPattern(offsets), 6, sums.size(), bytes.data());
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const double expected =
          offsets[i % 3] + double{gains[i % 3]} * first[6 + i] + std::array{1, 0, 2}[i % 3] * second[6 + i];
      ASSERT_EQ(sums[i], expected) << i << " of " << pixels;
      ASSERT_NEAR(bytes[i], std::clamp(expected, 0.0, 255.0), 0.5) << i << " of " << pixels;
    }
  }
}

TEST_P(CpuOnly, WeavesEachChannelsSixTerms) {
  test::Random random(1);
  for (const std::size_t pixels : test::kAwkwardSizes) {
    std::vector<std::uint8_t> terms(18 * pixels);
    for (std::uint8_t& byte : terms) byte = random.integer(0, 255);
    const auto term = [&](std::size_t i) { return terms.data() + 3 * pixels * i; };
    std::vector<std::uint8_t> woven(terms.size());
    weave_terms({term(0), term(1), term(2), term(3), term(4), term(5)}, pixels,
                {woven.data(), woven.data() + 6 * pixels, woven.data() + 12 * pixels});
    for (std::size_t i = 0; i < woven.size(); ++i)
      ASSERT_EQ(woven[i], term(i % 6)[i / 6 % pixels * 3 + i / 6 / pixels]) << i << " of " << pixels;
  }
}

TEST(Alongside, KeepsOneOnThisThreadAndFinishesTheOtherWhenItFails) {
  for (const int threads : {1, 0}) {
    const auto limit = limit_threads(threads);
    std::thread::id own_thread;
    std::atomic<int> done = 0;
    const auto own = [&] {
      own_thread = std::this_thread::get_id();
      throw InputError("own");
    };
    const auto other = [&] {
      parallel_each(1000, [&](std::size_t) { ++done; });
      throw InputError("other");
    };
    EXPECT_ERROR(alongside(own, other), InputError, "own");
    EXPECT_EQ(own_thread, std::this_thread::get_id());
    EXPECT_EQ(done, 1000);
    EXPECT_ERROR(alongside([] {}, other), InputError, "other");
  }
}

TEST(Ahead, GivesEachValueOrFailureInItsTurnAndEndsWhatIsNotTaken) {
  for (const int threads : {1, 0}) {
    const auto limit = limit_threads(threads);
    std::atomic<int> done = 0;
    const auto counting = [&](int count) {
      return [&done, count] {
        parallel_each(count, [&](std::size_t) { ++done; });
        return count;
      };
    };
    {
      Ahead<int> first(counting(1000));
      Ahead<int> failing([]() -> int { throw InputError("second"); });
      const Ahead<int> forgotten(counting(500));
      EXPECT_EQ(first.take(), 1000);
      EXPECT_ERROR(failing.take(), InputError, "second");
    }
    EXPECT_EQ(done, 1500);
  }
}

}  // namespace
}  // namespace vestige::kernels
