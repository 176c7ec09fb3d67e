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

void match_range(const std::vector<float>& queries, const std::vector<float>& candidates, int length, std::size_t begin,
                 std::size_t end, DescriptorMatches& matches) {
  const auto padded_count = static_cast<int>(candidates.size() / (length + 1));
  constexpr int kParts = kLanes == 16 ? 2 : 1;  // AVX-512 has twice the registers.
  for (std::size_t start = begin; start < end; start += std::size_t{kParts} * kLanes) {
    BestTwo found[kParts] = {};
    for (BestTwo& two : found) two = {INFINITY, INFINITY, -1};
    for (int first = 0; first < padded_count; first += kCandidatesAtOnce) {
      try_group(find_query(queries.data(), length, start), kLanes,
                &candidates[static_cast<std::size_t>(first) * (length + 1)], length, first, found);
    }
    for (std::size_t part = 0, i = start; part < kParts && i < end; ++part, i += kLanes) {
      const float* query = find_query(queries.data(), length, i);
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
    constexpr std::size_t kQueriesPerTask = 128;
    DescriptorMatches matches = start_matching(queries, candidates);
    const std::vector<float> packed_queries = interleave(queries, kQueriesAtOnce);
    const std::vector<float> packed_candidates = interleave(candidates, kCandidatesAtOnce);
    parallel_chunks(queries.size(), kQueriesPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(match_range)(packed_queries, packed_candidates, queries.length, begin, end, matches);
    });
    return matches;
  }
};

}  // namespace

std::unique_ptr<DescriptorMatcher> make_cpu_descriptor_matcher() { return std::make_unique<CpuDescriptorMatcher>(); }

}  // namespace vestige::kernels
#endif
