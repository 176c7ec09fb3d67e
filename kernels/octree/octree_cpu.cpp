#include <algorithm>
#include <bit>
#include <mutex>
#include <span>

#include "kernels/octree/context_model.h"
#include "kernels/octree/voxel_key.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/vector_sort.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/octree/octree_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/octree/block_coder.inl"

using BlockKeys = std::span<const std::uint64_t>;
constexpr std::integral_constant<int, kLanes> kStride;

/// The cells of up to kLanes blocks; lanes without one are empty.
std::uint8_t* fill_cells(std::span<const BlockKeys> blocks) {
  thread_local std::vector<std::uint8_t> cells;
  cells.assign(std::size_t{kBlockCells} * kLanes, kOutside);
  for (int place = 0; place < kBlockVoxels; place += kBlockSide) {
    std::fill_n(cell_at(cells.data(), kStride, place), kBlockSide * kLanes, kUnknown);
  }
  for (std::size_t lane = 0; lane < std::min<std::size_t>(kLanes, blocks.size()); ++lane) {
    for (const std::uint64_t key : blocks[lane])
      cell_at(cells.data(), kStride, place_of_key(key))[lane] = state_of_key(key);
  }
  return cells.data();
}

std::uint32_t lanes_in_use(std::size_t blocks) { return (1U << std::min<std::size_t>(kLanes, blocks)) - 1; }

void count_contexts(std::span<const BlockKeys> blocks, ContextCounts& counts) {
  for (std::size_t first = 0; first < blocks.size(); first += kLanes) {
    const std::uint8_t* cells = fill_cells(blocks.subspan(first));
    const std::uint32_t in_use = lanes_in_use(blocks.size() - first);
    for (int place = 0; place < kBlockVoxels; ++place) {
      const std::uint8_t* cell = cell_at(cells, kStride, place);
      const Int event = (context_of(cell, kStride) << 2) | load(cell);
      std::int32_t events[kLanes];
      store(event, events);
      // Most events are deep in unknown space. Counting them at once avoids a chain of updates to one counter.
      const std::uint32_t blank = lane_bits(event == 0) & in_use;
      counts[0] += std::popcount(blank);
      for (std::uint32_t lanes = in_use & ~blank; lanes != 0; lanes &= lanes - 1)
        ++counts[events[std::countr_zero(lanes)]];
    }
  }
}

void encode_blocks(std::span<const BlockKeys> blocks, const std::int32_t* thresholds,
                   std::vector<std::uint16_t>* reversed_streams) {
  for (std::size_t first = 0; first < blocks.size(); first += kLanes) {
    const std::uint32_t in_use = lanes_in_use(blocks.size() - first);
    encode_block(fill_cells(blocks.subspan(first)), kStride, thresholds, [&](Mask full, Int word) HWY_ATTR {
      std::int32_t words[kLanes];
      store(word, words);
      for (std::uint32_t lanes = lane_bits(full) & in_use; lanes != 0; lanes &= lanes - 1) {
        const int lane = std::countr_zero(lanes);
        reversed_streams[first + lane].push_back(words[lane]);
      }
    });
  }
}

/// Gives each block its voxels as place * 4 + state.
void decode_blocks(const CodedVoxels& coded, const std::int32_t* thresholds, std::size_t begin, std::size_t end,
                   std::vector<std::uint32_t>* voxels) {
  for (std::size_t first = begin; first < end; first += kLanes) {
    const std::size_t count = std::min<std::size_t>(kLanes, end - first);
    const std::uint32_t in_use = lanes_in_use(count);
    std::size_t next[kLanes] = {};
    for (std::size_t lane = 0; lane < count; ++lane)
      next[lane] = first + lane == 0 ? 0 : coded.word_ends[first + lane - 1];
    std::uint8_t* cells = fill_cells({});
    const DecodedBlock decoded = decode_block(cells, kStride, thresholds, [&](Mask low) HWY_ATTR {
      std::int32_t words[kLanes] = {};
      for (std::uint32_t lanes = lane_bits(low) & in_use; lanes != 0; lanes &= lanes - 1) {
        const int lane = std::countr_zero(lanes);
        if (next[lane] == coded.word_ends[first + lane]) throw_damaged();
        words[lane] = coded.words[next[lane]++];
      }
      return load(words);
    });
    std::int32_t sizes[kLanes];
    store(decoded.voxels, sizes);
    for (std::size_t lane = 0; lane < count; ++lane) {
      if ((lane_bits(decoded.intact) >> lane & 1) == 0 || next[lane] != coded.word_ends[first + lane]) throw_damaged();
      std::vector<std::uint32_t>& known = voxels[first + lane];
      known.resize(sizes[lane]);
      for (int place = 0, found = 0; found < sizes[lane]; ++place) {
        const std::uint8_t state = cell_at(cells, kStride, place)[lane];
        known[found] = place << kStateBits | state;
        found += state != kUnknown ? 1 : 0;
      }
    }
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(count_contexts);
HWY_EXPORT(encode_blocks);
HWY_EXPORT(decode_blocks);

using BlockKeys = std::span<const std::uint64_t>;

std::vector<std::uint64_t> sorted_keys(const VoxelList& voxels) {
  constexpr std::size_t kKeysPerTask = 65536;
  std::vector<std::uint64_t> keys(voxels.size());
  parallel_chunks(keys.size(), kKeysPerTask, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      keys[i] = voxel_key({voxels.x[i], voxels.y[i], voxels.z[i]}, voxels.state[i]);
  });
  if (!std::ranges::is_sorted(keys)) vector_sort(keys);
  return keys;
}

ContextCounts count_all_contexts(std::span<const BlockKeys> blocks) {
  // One table for each thread. Integer sums do not depend on how the blocks are shared out.
  const std::size_t share = round_up<std::size_t>(blocks.size() / thread_count() + 1, kMaxLanes);
  ContextCounts total(kContextCountsSize);
  std::mutex mutex;
  parallel_chunks(blocks.size(), share, [&](std::size_t begin, std::size_t end) {
    ContextCounts counts(kContextCountsSize);
    HWY_DYNAMIC_DISPATCH(count_contexts)(blocks.subspan(begin, end - begin), counts);
    const std::lock_guard lock(mutex);
    std::ranges::transform(total, counts, total.begin(), std::plus());
  });
  return total;
}

class CpuVoxelCodec final : public VoxelCodec {
 public:
  CodedVoxels encode(const VoxelList& voxels) override {
    check_voxels(voxels);
    const std::vector<std::uint64_t> keys = sorted_keys(voxels);
    CodedVoxels coded;
    std::vector<BlockKeys> blocks;
    for (auto first = keys.begin(); first != keys.end(); first += std::ssize(blocks.back())) {
      coded.blocks.push_back(*first >> kBlockShift);
      blocks.emplace_back(first, std::lower_bound(first, keys.end(), (coded.blocks.back() + 1) << kBlockShift));
    }
    for (std::size_t i = 0; i < keys.size(); ++i) {
      coded.voxels += i == 0 || keys[i] >> kStateBits != keys[i - 1] >> kStateBits ? 1 : 0;
    }
    coded.model = choose_model(count_all_contexts(blocks));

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

  VoxelList decode(const CodedVoxels& coded) override {
    check_layout(coded);
    const std::vector<std::int32_t> thresholds = expand_model(coded.model);
    std::vector<std::vector<std::uint32_t>> blocks(coded.blocks.size());
    parallel_chunks(blocks.size(), kMaxLanes, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(decode_blocks)(coded, thresholds.data(), begin, end, blocks.data());
    });
    std::vector<std::size_t> starts = {0};
    for (const std::vector<std::uint32_t>& block : blocks) starts.push_back(starts.back() + block.size());
    if (starts.back() != coded.voxels) throw_damaged();

    VoxelList voxels;
    voxels.resize(coded.voxels);
    parallel_each(blocks.size(), [&](std::size_t block) {
      const Int3 corner = block_corner(coded.blocks[block]);
      std::size_t i = starts[block];
      for (const std::uint32_t key : blocks[block]) {
        const Int3 voxel = voxel_in_block(corner, place_of_key(key));
        voxels.x[i] = voxel.x;
        voxels.y[i] = voxel.y;
        voxels.z[i] = voxel.z;
        voxels.state[i++] = state_of_key(key);
      }
    });
    return voxels;
  }
};

}  // namespace

std::unique_ptr<VoxelCodec> make_cpu_voxel_codec() { return std::make_unique<CpuVoxelCodec>(); }

}  // namespace vestige::kernels
#endif
