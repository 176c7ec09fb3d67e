// The FPFH features of one scan against another's: 5,000 each, of 33 entries.
#include "bench/kernels/rows.h"
#include "tests/reference/match.h"
#include "tests/support/random.h"

namespace vestige::bench {
namespace {

constexpr std::size_t kCount = 5000;

kernels::Descriptors draw(int seed) {
  test::Random random(seed);
  kernels::Descriptors descriptors{33, std::vector<float>(33 * kCount)};
  for (float& value : descriptors.values) value = random.uniform(0, 1);
  return descriptors;
}

void scalar(benchmark::State& state) {
  const kernels::Descriptors from = draw(1);
  const kernels::Descriptors to = draw(2);
  measure(state, kCount, [&] { benchmark::DoNotOptimize(reference::match<float>(from, to)); });
}

void ours(benchmark::State& state, const kernels::Backend& backend) {
  const auto matcher = backend.descriptor_matcher();
  const kernels::Descriptors from = draw(1);
  const kernels::Descriptors to = draw(2);
  measure(state, kCount, [&] { benchmark::DoNotOptimize(matcher->match(from, to)); });
}

}  // namespace

void add_match() { add_rows("match", scalar, ours); }

}  // namespace vestige::bench
