#include "kernels/match/match_layout.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/match/match_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/match/best_two.inl"

/// At most kQueriesAtOnce queries, which are packed here so that they stay in the first cache.
void match_range(const Descriptors& all_queries, const float* candidates, int padded_count, std::size_t begin,
                 std::size_t end, DescriptorMatches& matches) {
  const int length = all_queries.length;
  alignas(64) float queries[kQueriesAtOnce * (kLongestDescriptor + 1)];
  interleave(all_queries, kQueriesAtOnce, begin, end, queries);
  constexpr int kParts = kLanes == 16 ? 2 : 1;  // AVX-512 has twice the registers.
  constexpr int kSets = kQueriesAtOnce / (kParts * kLanes);
  BestTwo found[kSets][kParts] = {};
  for (auto& set : found) {
    for (BestTwo& two : set) two = {INFINITY, INFINITY, -1};
  }
  for (int first = 0; first < padded_count; first += kCandidatesAtOnce) {
    const float* group = &candidates[static_cast<std::size_t>(first) * (length + 1)];
    for (std::ptrdiff_t set = 0; set < kSets; ++set)
      try_group(queries + set * kParts * kLanes, kLanes, group, length, first, found[set]);
  }
  for (std::size_t part = 0, i = begin; i < end; ++part, i += kLanes) {
    const BestTwo& two = found[part / kParts][part % kParts];
    const float* query = queries + (i - begin);
    store_some(two.index, &matches.index[i], end - i);
    store_some(squared_distance_of(two.best, query, length), &matches.squared_distance[i], end - i);
    store_some(squared_distance_of(two.second, query, length), &matches.second_squared_distance[i], end - i);
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(match_range);

class CpuDescriptorMatcher final : public DescriptorMatcher {
 public:
  DescriptorMatches match(const Descriptors& queries, const Descriptors& candidates) override {
    const Profiled profiled(Work::kernels);
    constexpr std::size_t kCandidatesPerTask = std::size_t{32} * kCandidatesAtOnce;
    DescriptorMatches matches = start_matching(queries, candidates);
    const auto packed = std::make_unique_for_overwrite<float[]>(interleaved_size(candidates, kCandidatesAtOnce));
    parallel_chunks(candidates.size(), kCandidatesPerTask, [&](std::size_t begin, std::size_t end) {
      interleave(candidates, kCandidatesAtOnce, begin, end, &packed[begin * (candidates.length + 1)]);
    });
    const int padded_count = round_up(static_cast<int>(candidates.size()), kCandidatesAtOnce);
    parallel_chunks(queries.size(), kQueriesAtOnce, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(match_range)(queries, packed.get(), padded_count, begin, end, matches);
    });
    return matches;
  }
};

}  // namespace

std::unique_ptr<DescriptorMatcher> make_cpu_descriptor_matcher() { return std::make_unique<CpuDescriptorMatcher>(); }

}  // namespace vestige::kernels
#endif
