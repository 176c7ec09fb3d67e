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
  for (std::size_t i = begin; i < end; i += kLanes) {
    const float* query = find_query(queries.data(), length, i);
    BestTwo found{INFINITY, INFINITY, -1};
    for (int first = 0; first < padded_count; first += kCandidatesAtOnce)
      found.add(query, &candidates[static_cast<std::size_t>(first) * (length + 1)], length, first);
    store_some(found.index, &matches.index[i], end - i);
    store_some(squared_distance_of(found.best, query, length), &matches.squared_distance[i], end - i);
    store_some(squared_distance_of(found.second, query, length), &matches.second_squared_distance[i], end - i);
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
