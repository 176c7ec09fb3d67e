// A warp codes a block. Its lanes find the contexts and probabilities of one row's voxels together; then all of them
// follow the block's one rANS coder along that row.
#include <numeric>

#include "kernels/octree/context_model.h"
#include "kernels/runtime/cuda_team.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/octree/block_coder.inl"

namespace {

using warp::Array, warp::kLanes, warp::kTeamsPerBlock, warp::lane_index;

static_assert(kBlockSide == kWarpSize);

/// A voxel gives at most one word, and the coder's last state is two.
constexpr std::size_t kMostWords = kBlockVoxels + 2;

struct BlockRows {
  const std::uint64_t* rows;

  VESTIGE_HD Row operator()(int row) const { return {static_cast<Int>(rows[row]), static_cast<Int>(rows[row] >> 32)}; }
};

/// The blocks of all groups, one after another.
struct Batch {
  std::uint64_t* rows;
  const std::int32_t* groups;  ///< Of each block.

  [[nodiscard]] __device__ std::uint64_t* rows_of(int block) const { return rows + std::size_t{kBlockRows} * block; }

  template <class T>
  __device__ T* table_of(int block, T* tables, std::size_t size) const {
    return tables + size * groups[block];
  }
};

/// A lane takes a slice. Equal events come in long runs, and a run costs one atomic.
VESTIGE_STEP void count_contexts(int block, Batch batch, std::uint32_t* counts) {
  std::uint32_t* own_counts = batch.table_of(block, counts, kContextCountsSize);
  count_slice(BlockRows{batch.rows_of(block)}, lane_index(), [&](Mask ended, Int event, Int times) {
    if (ended) atomicAdd(own_counts + event, static_cast<std::uint32_t>(times));
  });
}

struct alignas(16) Symbol {
  Interval interval;
  Real inverse_size;
};

/// Leaves the stream in the block's part of `words`, last word first.
VESTIGE_STEP void write_stream(int block, Batch batch, const std::int32_t* models, std::uint16_t* words,
                               std::uint32_t* lengths) {
  const BlockRows rows{batch.rows_of(block)};
  const std::int32_t* thresholds = batch.table_of(block, models, kContexts);
  const int half = lane_index() / kHalfRow;
  const int i = lane_index() % kHalfRow;
  std::uint32_t length = 0;
  const auto emit = [&](Mask /*lanes*/, Int word) {
    if (lane_index() == 0) words[kMostWords * block + length] = static_cast<std::uint16_t>(word);
    ++length;
  };
  VESTIGE_SHARED(Symbol, voxels, kBlockSide);
  Int coder = kLowestState;
  for (int row = kBlockRows - 1; row >= 0; --row) {
    const Int context = EarlierRows::of(rows, row, half).context(i) | state_in(rows(row).before(half), i);
    const Interval own = interval_of(thresholds[context], state_in(rows(row).half(half), i));
    voxels[lane_index()] = {own, 1.0f / to_real(own.size)};
    __syncwarp();
    VESTIGE_UNROLL
    for (int x = kBlockSide - 1; x >= 0; --x) push(coder, voxels[x].interval, voxels[x].inverse_size, emit);
    __syncwarp();
  }
  flush(coder, emit);
  if (lane_index() == 0) lengths[block] = length;
}

VESTIGE_STEP void pack_stream(int block, const std::uint16_t* reversed, const std::uint32_t* starts,
                              std::uint16_t* words) {
  const std::uint32_t end = starts[block + 1];
  for (std::uint32_t i = lane_index(); i < end - starts[block]; i += kWarpSize)
    words[end - 1 - i] = reversed[kMostWords * block + i];
}

VESTIGE_STEP void read_stream(int block, Batch batch, const std::int32_t* models, const std::uint32_t* starts,
                              const std::uint16_t* words, std::uint32_t* damaged) {
  std::uint64_t* rows = batch.rows_of(block);
  const std::int32_t* thresholds = batch.table_of(block, models, kContexts);
  const std::uint32_t end = starts[block + 1];
  std::uint32_t next = starts[block] + 2;
  Int coder = first_coder(words[next - 2], words[next - 1]);
  const auto next_word = [&](Mask /*lanes*/) {
    ++next;
    return next <= end ? Int{words[next - 1]} : 0;
  };
  VESTIGE_SHARED(Int, offered, (kOutside + 1) * kBlockSide);
  for (int row = 0; row < kBlockRows; ++row) {
    // The state of the voxel before is not known yet, so a lane fetches what follows each.
    const std::int32_t* after =
        thresholds + EarlierRows::of(BlockRows{rows}, row, lane_index() / kHalfRow).context(lane_index() % kHalfRow);
    VESTIGE_UNROLL
    for (int state = 0; state <= kOutside; ++state) offered[state * kBlockSide + lane_index()] = after[state];
    __syncwarp();
    Int state = kOutside;
    std::uint64_t states = 0;
    VESTIGE_UNROLL
    for (int x = 0; x < kBlockSide; ++x) {
      state = pop(coder, offered[state * kBlockSide + x], next_word);
      states |= static_cast<std::uint64_t>(state) << 2 * x;
    }
    if (lane_index() == 0) rows[row] = states;
    __syncwarp();
  }
  if (lane_index() == 0 && (coder != kLowestState || next != end)) atomicAdd(damaged, 1U);
}

class CudaVoxelCodec final : public VoxelCodec {
 public:
  std::vector<CodedVoxels> encode_groups(const std::vector<VoxelBlocks>& groups) override {
    std::for_each(groups.begin(), groups.end(), check_blocks);
    const Batch batch = start_batch(groups, [](const VoxelBlocks& blocks) { return blocks.size(); });
    const Items blocks(firsts_.back(), 1);
    for (std::size_t group = 0; group < groups.size(); ++group)
      upload_to(batch.rows + kBlockRows * firsts_[group], groups[group]);
    const std::size_t counts_size = groups.size() * kContextCountsSize;
    queue_.run<count_contexts>(blocks, batch, queue_.fill_bytes(counts_.reserve(counts_size), counts_size));

    std::vector<CodedVoxels> coded(groups.size());
    ContextCounts counts;
    for (std::size_t group = 0; group < groups.size(); ++group) {
      queue_.view(counts, counts_.get() + group * kContextCountsSize, kContextCountsSize);
      queue_.wait();
      coded[group].model = choose_model(counts);
    }
    std::vector<std::uint32_t> starts(blocks.count + 1);
    queue_.run<write_stream>(blocks, batch, upload_models(coded), reversed_.reserve(kMostWords * blocks.count),
                             starts_.reserve(starts.size()));
    queue_.fetch(starts.data(), starts_.get(), blocks.count);
    queue_.wait();
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
    queue_.run<pack_stream>(blocks, reversed_.get(), queue_.upload(starts_, starts), words_.reserve(starts.back()));
    for (std::size_t group = 0; group < groups.size(); ++group) {
      const std::uint32_t first_word = starts[firsts_[group]];
      queue_.view(coded[group].words, words_.get() + first_word, starts[firsts_[group + 1]] - first_word);
      for (std::size_t block = firsts_[group]; block < firsts_[group + 1]; ++block)
        coded[group].word_ends.push_back(starts[block + 1] - first_word);
    }
    queue_.wait();
    return coded;
  }

  std::vector<VoxelBlocks> decode_groups(const std::vector<CodedVoxels>& groups) override {
    std::for_each(groups.begin(), groups.end(), check_layout);
    const Batch batch = start_batch(groups, [](const CodedVoxels& coded) { return coded.word_ends.size(); });
    std::vector<std::uint32_t> starts = {0};
    std::vector<std::uint16_t> words;
    for (const CodedVoxels& coded : groups) {
      for (const std::uint32_t end : coded.word_ends) starts.push_back(words.size() + end);
      words.insert(words.end(), coded.words.begin(), coded.words.end());
    }
    queue_.run<read_stream>({firsts_.back(), 1}, batch, upload_models(groups), queue_.upload(starts_, starts),
                            queue_.upload(words_, words), queue_.fill_bytes(counts_.reserve(1), 1));
    std::vector<VoxelBlocks> blocks(groups.size());
    for (std::size_t group = 0; group < groups.size(); ++group) {
      queue_.view(blocks[group], reinterpret_cast<const VoxelBlock*>(batch.rows) + firsts_[group],
                  groups[group].word_ends.size());
    }
    std::uint32_t damaged = 0;
    queue_.fetch(&damaged, counts_.get(), 1);
    queue_.wait();
    if (damaged != 0) throw_damaged();
    return blocks;
  }

  [[nodiscard]] std::size_t blocks_at_once() const override {
    return std::clamp<std::size_t>(warp::Queue::room_bytes() / (4 * kMostWords), 1, 2048);
  }

 private:
  template <class Group, class CountBlocks>
  Batch start_batch(const std::vector<Group>& groups, CountBlocks count_blocks) {
    std::vector<std::int32_t> group_of_block;
    firsts_ = {0};
    for (const Group& group : groups) {
      group_of_block.insert(group_of_block.end(), count_blocks(group), static_cast<int>(firsts_.size()) - 1);
      firsts_.push_back(group_of_block.size());
    }
    return {rows_.reserve(kBlockRows * firsts_.back()), queue_.upload(groups_, group_of_block)};
  }

  template <class T>
  void upload_to(void* to, const std::vector<T>& values) const {
    queue_.upload_rows(static_cast<T*>(to), values.size(), values.data(), values.size(), 1);
  }

  const std::int32_t* upload_models(const std::vector<CodedVoxels>& groups) {
    std::int32_t* models = models_.reserve(groups.size() * kContexts);
    for (std::size_t group = 0; group < groups.size(); ++group)
      upload_to(models + group * kContexts, expand_model(groups[group].model));
    return models;
  }

  warp::Queue queue_;
  std::vector<std::size_t> firsts_;  ///< Each group's first block, and then the number of blocks.
  Array<std::uint64_t> rows_;
  Array<std::int32_t> groups_, models_;
  Array<std::uint32_t> counts_, starts_;
  Array<std::uint16_t> reversed_, words_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::VoxelCodec> vestige::kernels::make_cuda_voxel_codec() {
  return std::make_unique<one_lane::CudaVoxelCodec>();
}
