// The ORB features of one frame against another's: 2,000 each.
#include "bench/kernels/rows.h"
#include "tests/reference/hamming.h"

namespace vestige::bench {
namespace {

constexpr std::size_t kCount = 2000;

void scalar(benchmark::State& state) {
  kernels::Random random(1);
  const auto from = reference::random_descriptors(kCount, random);
  const auto to = reference::random_descriptors(kCount, random);
  measure(state, kCount, [&] {
    for (const kernels::BinaryDescriptor& query : from) benchmark::DoNotOptimize(reference::nearest_two(query, to));
  });
}

void ours(benchmark::State& state, const kernels::Backend& backend) {
  kernels::Random random(1);
  const auto from = reference::random_descriptors(kCount, random);
  const auto to = reference::random_descriptors(kCount, random);
  const auto matcher = backend.hamming_matcher();
  measure(state, kCount, [&] { benchmark::DoNotOptimize(matcher->match(from, to)); });
}

}  // namespace

void add_hamming() { add_rows("hamming", scalar, ours); }

}  // namespace vestige::bench
