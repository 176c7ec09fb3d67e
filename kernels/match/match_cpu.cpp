#include "kernels/match/match_layout.h"
#include "kernels/runtime/parallel.h"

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
  for (std::size_t start = begin; start < end; start += std::size_t{kParts} * kLanes) {
    BestTwo found[kParts] = {};
    for (BestTwo& two : found) two = {INFINITY, INFINITY, -1};
    for (int first = 0; first < padded_count; first += kCandidatesAtOnce) {
      try_group(find_query(queries, length, start - begin), kLanes,
                &candidates[static_cast<std::size_t>(first) * (length + 1)], length, first, found);
    }
    for (std::size_t part = 0, i = start; part < kParts && i < end; ++part, i += kLanes) {
      const float* query = find_query(queries, length, i - begin);
      store_some(found[part].index, &matches.index[i], end - i);
      store_some(squared_distance_of(found[part].best, query, length), &matches.squared_distance[i], end - i);
      store_some(squared_distance_of(found[part].second, query, length), &matches.second_squared_distance[i], end - i);
    }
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
