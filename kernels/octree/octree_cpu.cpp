#include <algorithm>
#include <atomic>
#include <bit>
#include <span>

#include "kernels/octree/context_model.h"
#include "kernels/runtime/aligned_room.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/octree/octree_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/octree/block_coder.inl"

using Blocks = std::span<const VoxelBlock>;

/// Up to kLanes blocks side by side, in memory that serves one such group on each thread.
class LaneRows {
 public:
  /// Lanes past the last block repeat it.
  explicit LaneRows(Blocks blocks) {
    thread_local std::vector<std::int32_t> room;
    halves_ = aligned_room(room, std::size_t{2} * kBlockRows * kLanes);
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      std::int32_t* to = halves_ + lane;
      for (const std::uint64_t row : blocks[std::min(lane, blocks.size() - 1)].rows) {
        to[0] = static_cast<std::int32_t>(row);
        to[kLanes] = static_cast<std::int32_t>(row >> 32);
        to += std::ptrdiff_t{2} * kLanes;
      }
    }
  }

  VESTIGE_HD Row operator()(int row) const { return {load(at(row)), load(at(row) + kLanes)}; }

 private:
  [[nodiscard]] VESTIGE_HD std::int32_t* at(std::ptrdiff_t row) const { return halves_ + row * 2 * kLanes; }

  std::int32_t* halves_;
};

std::uint32_t lanes_in_use(std::size_t blocks) { return (1U << std::min<std::size_t>(kLanes, blocks)) - 1; }

void count_contexts(Blocks blocks, ContextCounts& counts) {
  constexpr int kEventBits = 20;
  std::vector<std::int32_t> runs(std::size_t{kBlockRows + 2} * kLanes);
  for (std::size_t first = 0; first < blocks.size(); first += kLanes) {
    const LaneRows rows(blocks.subspan(first));
    const Mask in_use = lane_index() < static_cast<int>(std::min<std::size_t>(kLanes, blocks.size() - first));
    for (int z = 0; z < kBlockSide; ++z) {
      std::int32_t* end = runs.data();
      count_slice(rows, z, [&](Mask ended, Int event, Int times) HWY_ATTR {
        end += store_chosen(event | (times << kEventBits), ended && in_use, end);
      });
      for (const std::int32_t run : std::span(runs.data(), end))
        counts[run & ((1 << kEventBits) - 1)] += run >> kEventBits;
    }
  }
}

// The coders are unrolled, so what they seldom do stays out of line.
HWY_NOINLINE void append_words(std::uint32_t lanes, const std::int32_t* words, std::vector<std::uint16_t>* streams) {
  for (; lanes != 0; lanes &= lanes - 1) streams[std::countr_zero(lanes)].push_back(words[std::countr_zero(lanes)]);
}

void encode_blocks(Blocks blocks, const std::int32_t* thresholds, std::vector<std::uint16_t>* reversed_streams) {
  for (std::size_t first = 0; first < blocks.size(); first += kLanes) {
    const LaneRows rows(blocks.subspan(first));
    const auto emit = [&, in_use = lanes_in_use(blocks.size() - first)](Mask full, Int word) HWY_ATTR {
      std::int32_t words[kLanes];
      store(word, words);
      append_words(lane_bits(full) & in_use, words, reversed_streams + first);
    };
    Int coder = kLowestState;
    for (int half = 2 * kBlockRows - 1; half >= 0; --half) {
      const Contexts contexts(EarlierRows::of(rows, half / 2, half % 2));
      const Int own = rows(half / 2).half(half % 2);
      const Int before = rows(half / 2).before(half % 2);
      VESTIGE_UNROLL
      for (int i = kHalfRow - 1; i >= 0; --i) {
        const Interval interval = interval_of(gather(thresholds, contexts[i] | state_in(before, i)), state_in(own, i));
        push(coder, interval, 1.0f / to_real(interval.size), emit);
      }
    }
    flush(coder, emit);
  }
}

#include "kernels/octree/pool_decoder.inl"

void decode_blocks(const CodedVoxels& coded, const std::int32_t* thresholds, std::size_t begin, std::size_t end,
                   VoxelBlock* blocks) {
  std::make_unique<PoolDecoder>(coded, thresholds, begin, end - begin)->decode(blocks + begin);
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

constexpr std::size_t kFewestPoolBlocks = 48;  // Fewer leave vectors half empty.

HWY_EXPORT(count_contexts);
HWY_EXPORT(encode_blocks);
HWY_EXPORT(decode_blocks);

class CpuVoxelCodec final : public VoxelCodec {
 public:
  std::vector<CodedVoxels> encode_groups(const std::vector<VoxelBlocks>& groups) override {
    const Profiled profiled(Work::kernels);
    std::vector<CodedVoxels> coded;
    coded.reserve(groups.size());
    for (const VoxelBlocks& blocks : groups) coded.push_back(encode_group(blocks));
    return coded;
  }

  std::vector<VoxelBlocks> decode_groups(const std::vector<CodedVoxels>& groups) override {
    const Profiled profiled(Work::kernels);
    std::vector<VoxelBlocks> blocks(groups.size());
    parallel_each(groups.size(), [&](std::size_t i) { blocks[i] = decode_group(groups[i]); });
    return blocks;
  }

  [[nodiscard]] std::size_t blocks_at_once() const override { return 1; }

 private:
  CodedVoxels encode_group(const VoxelBlocks& blocks) {
    check_blocks(blocks);
    CodedVoxels coded{.model =
                          choose_model(count_all_contexts(blocks), parallel_each<std::function<void(std::size_t)>>)};
    const std::vector<std::int32_t> thresholds = expand_model(coded.model);
    std::vector<std::vector<std::uint16_t>> reversed_streams(blocks.size());
    parallel_chunks(blocks.size(), kMaxLanes, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(encode_blocks)
      (std::span(blocks).subspan(begin, end - begin), thresholds.data(), &reversed_streams[begin]);
    });
    for (const std::vector<std::uint16_t>& stream : reversed_streams) {
      coded.words.insert(coded.words.end(), stream.rbegin(), stream.rend());
      coded.word_ends.push_back(coded.words.size());
    }
    return coded;
  }

  static VoxelBlocks decode_group(const CodedVoxels& coded) {
    check_layout(coded);
    const std::vector<std::int32_t> thresholds = expand_model(coded.model);
    VoxelBlocks blocks(coded.word_ends.size());
    const std::size_t for_threads = std::min<std::size_t>(thread_count(), blocks.size() / kFewestPoolBlocks);
    const std::size_t pools = std::max({std::size_t{1}, divide_up(blocks.size(), kPoolBlocks), for_threads});
    const auto pool_blocks = round_up<std::size_t>(divide_up(blocks.size(), pools), kMaxLanes);
    parallel_chunks(blocks.size(), std::max<std::size_t>(pool_blocks, 1), [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(decode_blocks)(coded, thresholds.data(), begin, end, blocks.data());
    });
    return blocks;
  }

  /// One table for each thread. Integer sums do not depend on how the blocks are shared out.
  const ContextCounts& count_all_contexts(std::span<const VoxelBlock> blocks) {
    counts_.resize(std::clamp<std::size_t>(blocks.size() / kMaxLanes, 1, thread_count()));
    std::atomic<std::size_t> taken = 0;
    parallel_each(counts_.size(), [&](std::size_t part) {
      counts_[part].assign(kContextCountsSize, 0);
      for (std::size_t first = 0; (first = taken.fetch_add(kMaxLanes)) < blocks.size();) {
        const std::size_t count = std::min<std::size_t>(kMaxLanes, blocks.size() - first);
        HWY_DYNAMIC_DISPATCH(count_contexts)(blocks.subspan(first, count), counts_[part]);
      }
    });
    parallel_chunks(kContextCountsSize, 1 << 16, [&](std::size_t begin, std::size_t end) {
      for (const ContextCounts& part : std::span(counts_).subspan(1))
        std::transform(&part[begin], part.data() + end, &counts_[0][begin], &counts_[0][begin], std::plus());
    });
    return counts_[0];
  }

  std::vector<ContextCounts> counts_;
};

}  // namespace

std::unique_ptr<VoxelCodec> make_cpu_voxel_codec() { return std::make_unique<CpuVoxelCodec>(); }

}  // namespace vestige::kernels
#endif
