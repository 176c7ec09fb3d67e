// A query in each byte of a vector. A candidate's nibble picks a table of 16 distances, and one shuffle looks up all
// the queries' nibbles in it: no bit is counted, and nothing is summed across lanes.
#include <algorithm>
#include <array>
#include <bit>

#include "kernels/hamming/hamming.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/hamming/hamming_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#ifndef VESTIGE_HAMMING_LAYOUT
#define VESTIGE_HAMMING_LAYOUT
namespace vestige::kernels::nibbles {

constexpr std::size_t kCount = 64;
constexpr std::size_t kQueriesPerTask = 128;
constexpr std::size_t kCandidatesAtOnce = 4;
constexpr std::size_t kCandidatesPerRun = 256;  // Their numbers fit a byte.

/// At 16 a + b, the distance between a and b.
alignas(16) constexpr std::array<std::uint8_t, 256> kDistances = [] {
  std::array<std::uint8_t, 256> distances{};
  for (unsigned i = 0; i < 256; ++i) distances[i] = static_cast<std::uint8_t>(std::popcount((i >> 4) ^ (i & 15U)));
  return distances;
}();

inline std::uint8_t of(const BinaryDescriptor& descriptor, std::size_t i) {
  return static_cast<std::uint8_t>(descriptor.words[i / 8] >> (4 * (i % 8)) & 15U);
}

/// A byte for each nibble.
inline std::uint64_t spread(std::uint64_t word) {
  word = (word | word << 16) & 0x0000ffff0000ffffU;
  word = (word | word << 8) & 0x00ff00ff00ff00ffU;
  return (word | word << 4) & 0x0f0f0f0f0f0f0f0fU;
}

}  // namespace vestige::kernels::nibbles
#endif

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using ByteTag = hn::ScalableTag<std::uint8_t>;
using Bytes = hn::Vec<ByteTag>;
constexpr std::size_t kByteLanes = hn::MaxLanes(ByteTag());

/// Half a descriptor's distance is at most 128, so plain sums of bytes cannot wrap.
HWY_INLINE void add_half(const std::uint8_t* queries, const std::uint8_t* tables, std::size_t first,
                         Bytes (&distances)[2][nibbles::kCandidatesAtOnce]) {
  const ByteTag tag;
  Bytes sums[2][nibbles::kCandidatesAtOnce];
  for (auto& row : sums) std::ranges::fill(row, hn::Zero(tag));
  for (std::size_t nibble = first; nibble < first + nibbles::kCount / 2; ++nibble) {
    const std::uint8_t* row = queries + nibble * nibbles::kQueriesPerTask;
    const Bytes query[2] = {hn::Load(tag, row), hn::Load(tag, row + kByteLanes)};
    VESTIGE_UNROLL
    for (std::size_t i = 0; i < nibbles::kCandidatesAtOnce; ++i) {
      const std::uint8_t* table = &nibbles::kDistances[tables[i * nibbles::kCount + nibble]];
      VESTIGE_UNROLL
      for (int half = 0; half < 2; ++half) {
#if HWY_TARGET == HWY_SCALAR
        sums[half][i] += hn::Set(tag, table[hn::GetLane(query[half])]);
#else
        sums[half][i] += hn::TableLookupBytes(hn::LoadDup128(tag, table), query[half]);
#endif
      }
    }
  }
  VESTIGE_UNROLL
  for (std::size_t i = 0; i < 2 * nibbles::kCandidatesAtOnce; ++i)
    distances[i % 2][i / 2] = hn::SaturatedAdd(distances[i % 2][i / 2], sums[i % 2][i / 2]);
}

/// Two vectors of queries against `count` candidates, of which the first is number `first`.
void match_run(const std::uint8_t* queries, const std::uint8_t* tables, std::size_t first, std::size_t count,
               HammingMatch* matches) {
  const ByteTag tag;
  const Bytes farthest = hn::Set(tag, kFarthestBits);
  Bytes best[2] = {farthest, farthest};
  Bytes second[2] = {farthest, farthest};
  Bytes index[2] = {farthest, farthest};
  for (std::size_t at = 0; at < count; at += nibbles::kCandidatesAtOnce) {
    Bytes distances[2][nibbles::kCandidatesAtOnce];
    for (auto& row : distances) std::ranges::fill(row, hn::Zero(tag));
    for (const std::size_t nibble : {std::size_t{0}, nibbles::kCount / 2})
      add_half(queries, tables + (first + at) * nibbles::kCount, nibble, distances);
    for (std::size_t i = 0; i < nibbles::kCandidatesAtOnce && at + i < count; ++i) {
      VESTIGE_UNROLL
      for (int half = 0; half < 2; ++half) {
        const Bytes distance = distances[half][i];
        index[half] =
            hn::IfThenElse(distance < best[half], hn::Set(tag, static_cast<std::uint8_t>(at + i)), index[half]);
        second[half] = hn::Min(second[half], hn::Max(best[half], distance));
        best[half] = hn::Min(best[half], distance);
      }
    }
  }
  for (std::size_t half = 0; half < 2; ++half) {
    std::uint8_t lanes[3][kByteLanes];
    hn::StoreU(index[half], tag, lanes[0]);
    hn::StoreU(best[half], tag, lanes[1]);
    hn::StoreU(second[half], tag, lanes[2]);
    for (std::size_t i = 0; i < kByteLanes; ++i)
      matches[half * kByteLanes + i].merge({static_cast<std::int32_t>(first) + lanes[0][i], lanes[1][i], lanes[2][i]});
  }
}

/// `matches` has room for a whole task.
void match_binary(const BinaryDescriptor* queries, std::size_t count, const std::uint8_t* tables,
                  std::size_t candidates, HammingMatch* matches) {
  alignas(64) std::uint8_t packed[nibbles::kCount * nibbles::kQueriesPerTask] = {};
  for (std::size_t i = 0; i < count; ++i) {
    VESTIGE_UNROLL
    for (std::size_t n = 0; n < nibbles::kCount; ++n)
      packed[n * nibbles::kQueriesPerTask + i] = nibbles::of(queries[i], n);
  }
  for (std::size_t first = 0; first < candidates; first += nibbles::kCandidatesPerRun) {
    for (std::size_t i = 0; i < count; i += 2 * kByteLanes)
      match_run(packed + i, tables, first, std::min(nibbles::kCandidatesPerRun, candidates - first), matches + i);
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(match_binary);

class CpuHammingMatcher final : public HammingMatcher {
 public:
  std::vector<HammingMatch> match(const std::vector<BinaryDescriptor>& queries,
                                  const std::vector<BinaryDescriptor>& candidates) override {
    const Profiled profiled(Work::kernels);
    tables_.resize(round_up(candidates.size(), nibbles::kCandidatesAtOnce) * nibbles::kCount);
    std::uint8_t* tables = tables_.data();
    for (const BinaryDescriptor& candidate : candidates) {
      for (const std::uint32_t word : candidate.words) {
        const std::uint64_t starts = 16 * nibbles::spread(word);
        tables = std::copy_n(reinterpret_cast<const std::uint8_t*>(&starts), sizeof starts, tables);
      }
    }
    std::vector<HammingMatch> matches(round_up(queries.size(), nibbles::kQueriesPerTask));
    parallel_chunks(queries.size(), nibbles::kQueriesPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(match_binary)
      (&queries[begin], end - begin, tables_.data(), candidates.size(), &matches[begin]);
    });
    matches.resize(queries.size());
    return matches;
  }

 private:
  std::vector<std::uint8_t> tables_;  // For each nibble of each candidate, where its table starts.
};

}  // namespace

std::unique_ptr<HammingMatcher> make_cpu_hamming_matcher() { return std::make_unique<CpuHammingMatcher>(); }

}  // namespace vestige::kernels
#endif
