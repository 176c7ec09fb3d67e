#include "kernels/octree/context_model.h"
#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/runtime/cuda_thrust.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/octree/block_coder.inl"

namespace {

constexpr unsigned kThreads = 256;
constexpr unsigned kCoderThreads = 32;  // Blocks are few and long: small CUDA blocks spread them over the whole GPU.

/// One block's rows. A thread loads five of them for each 16 voxels, and the cache holds its last two slices.
struct BlockRows {
  std::uint64_t* rows;

  VESTIGE_HD BlockRows(VoxelBlock* blocks, std::size_t block)
      : rows(reinterpret_cast<std::uint64_t*>(blocks + block)) {}

  VESTIGE_HD Row operator()(int row) const { return {static_cast<Int>(rows[row]), static_cast<Int>(rows[row] >> 32)}; }
  VESTIGE_HD void operator()(int row, Row states) const {
    rows[row] = static_cast<std::uint32_t>(states.low) | std::uint64_t{static_cast<std::uint32_t>(states.high)} << 32;
  }
};

/// One thread for each slice of each block. Equal events come in long runs, and a run costs one atomic.
__global__ void __launch_bounds__(kThreads)
    count_contexts(VoxelBlock* blocks, std::size_t count, std::uint32_t* counts) {
  const std::size_t slice = global_thread();
  if (slice >= count * kBlockSide) return;
  count_slice(BlockRows(blocks, slice / kBlockSide), static_cast<int>(slice % kBlockSide),
              [&](Mask ended, Int event, Int times) {
                if (ended) atomicAdd(counts + event, static_cast<std::uint32_t>(times));
              });
}

/// Without `words` it leaves each stream's length in `ends`; with them it writes each stream up to its end.
__global__ void __launch_bounds__(kCoderThreads)
    write_streams(VoxelBlock* blocks, std::size_t count, const std::int32_t* __restrict__ thresholds,
                  std::uint32_t* ends, std::uint16_t* words) {
  const std::size_t block = global_thread();
  if (block >= count) return;
  const std::uint32_t end = words == nullptr ? 0 : ends[block];
  std::uint32_t length = 0;
  encode_block(BlockRows(blocks, block), thresholds, [&](Mask /*lanes*/, Int word) {
    ++length;
    if (words != nullptr) words[end - length] = static_cast<std::uint16_t>(word);
  });
  if (words == nullptr) ends[block] = length;
}

__global__ void __launch_bounds__(kCoderThreads)
    read_streams(VoxelBlock* blocks, std::size_t count, const std::int32_t* __restrict__ thresholds,
                 const std::uint32_t* ends, const std::uint16_t* __restrict__ words, std::uint32_t* damaged) {
  const std::size_t block = global_thread();
  if (block >= count) return;
  const std::uint32_t end = ends[block];
  std::uint32_t next = block == 0 ? 0 : ends[block - 1];
  const BlockRows rows(blocks, block);
  const bool is_intact = decode_block(rows, rows, thresholds, [&](Mask /*lanes*/) {
    ++next;
    return next <= end ? Int{words[next - 1]} : 0;
  });
  if (!is_intact || next != end) atomicAdd(damaged, 1U);
}

template <class T>
std::vector<T> downloaded(const DeviceBuffer<T>& from, std::size_t count, const Stream& stream) {
  std::vector<T> values(count);
  from.download(values.data(), count, stream);
  return values;
}

class CudaVoxelCodec final : public VoxelCodec {
 public:
  CodedVoxels encode(const std::vector<VoxelBlock>& blocks) override {
    check_blocks(blocks);
    const std::size_t count = blocks.size();
    launch(count_contexts, cover(count * kBlockSide, kThreads), stream_, blocks_.upload(blocks, stream_), count,
           counts_.zero(kContextCountsSize, stream_));
    CodedVoxels coded;
    coded.model = choose_model(downloaded(counts_, kContextCountsSize, stream_));

    thresholds_.upload(expand_model(coded.model), stream_);
    const auto write = [&](std::uint16_t* words) {
      launch(write_streams, cover(count, kCoderThreads), stream_, blocks_.get(), count, thresholds_.get(),
             ends_.reserve(count), words);
    };
    write(nullptr);
    const std::uint32_t words = inclusive_scan(ends_.get(), count, scratch_, stream_);
    write(words_.reserve(words));
    coded.word_ends = downloaded(ends_, count, stream_);
    coded.words = downloaded(words_, words, stream_);
    return coded;
  }

  std::vector<VoxelBlock> decode(const CodedVoxels& coded) override {
    check_layout(coded);
    const std::size_t count = coded.word_ends.size();
    launch(read_streams, cover(count, kCoderThreads), stream_, blocks_.reserve(count), count,
           thresholds_.upload(expand_model(coded.model), stream_), ends_.upload(coded.word_ends, stream_),
           words_.upload(coded.words, stream_), damaged_.zero(1, stream_));
    if (downloaded(damaged_, 1, stream_)[0] != 0) throw_damaged();
    return downloaded(blocks_, count, stream_);
  }

 private:
  Stream stream_;
  ThrustScratch scratch_;
  DeviceBuffer<VoxelBlock> blocks_;
  DeviceBuffer<std::int32_t> thresholds_;
  DeviceBuffer<std::uint32_t> counts_, ends_, damaged_;
  DeviceBuffer<std::uint16_t> words_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::VoxelCodec> vestige::kernels::make_cuda_voxel_codec() {
  return std::make_unique<one_lane::CudaVoxelCodec>();
}
