#include "kernels/octree/context_model.h"
#include "kernels/octree/voxel_key.h"
#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/runtime/cuda_thrust.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/octree/block_coder.inl"

namespace {

constexpr unsigned kThreads = 256;
constexpr unsigned kCoderThreads = 32;  // Blocks are few and long: small CUDA blocks spread them over the whole GPU.
constexpr std::uint32_t kBatchBlocks = 4096;  // 147 MB of cells.

/// The cells of the blocks from `first` to `first + count`, interleaved.
struct Batch {
  std::uint32_t first;
  int count;
  std::uint8_t* cells;
};

struct VoxelArrays {
  std::int32_t *x, *y, *z;
  std::uint8_t* state;
};

__global__ void compute_keys(VoxelArrays voxels, std::size_t count, std::uint64_t* keys) {
  const std::size_t i = global_thread();
  if (i < count) keys[i] = voxel_key({voxels.x[i], voxels.y[i], voxels.z[i]}, voxels.state[i]);
}

/// 1 where a key differs from the one before in the bits from `shift` up.
__global__ void flag_changes(const std::uint64_t* keys, std::size_t count, int shift, std::uint32_t* flags) {
  const std::size_t i = global_thread();
  if (i < count) flags[i] = i == 0 || keys[i] >> shift != keys[i - 1] >> shift ? 1 : 0;
}

__global__ void list_blocks(const std::uint64_t* keys, const std::uint32_t* block_number, std::size_t count,
                            std::uint64_t* blocks) {
  const std::size_t i = global_thread();
  if (i < count && (i == 0 || block_number[i] != block_number[i - 1]))
    blocks[block_number[i] - 1] = keys[i] >> kBlockShift;
}

/// One CUDA block a row of cells.
__global__ void clear_cells(Batch batch) {
  const int first_cell = static_cast<int>(blockIdx.x) * kRowCells;
  for (int i = static_cast<int>(threadIdx.x); i < kRowCells * batch.count; i += static_cast<int>(blockDim.x)) {
    const int cell = first_cell + i / batch.count;
    if (cell >= kBlockCells) return;
    batch.cells[static_cast<std::size_t>(first_cell) * batch.count + i] =
        is_rim(cell) ? kOutside : std::uint8_t{kUnknown};
  }
}

__global__ void scatter_states(const std::uint64_t* keys, const std::uint32_t* block_number, std::size_t count,
                               Batch batch) {
  const std::size_t i = global_thread();
  if (i >= count) return;
  const std::uint32_t lane = block_number[i] - 1 - batch.first;
  const bool overruled = i + 1 < count && keys[i + 1] >> kStateBits == keys[i] >> kStateBits;
  if (lane >= static_cast<std::uint32_t>(batch.count) || overruled) return;
  cell_at(batch.cells, batch.count, place_of_key(keys[i]))[lane] = state_of_key(keys[i]);
}

/// One thread for each slice of each block. Equal events come in long runs, and a run costs one atomic.
__global__ void count_contexts(Batch batch, std::uint32_t* counts) {
  constexpr int kSliceVoxels = kBlockSide * kBlockSide;
  const auto lane = static_cast<int>(global_thread());
  if (lane >= batch.count) return;
  int run_event = 0;
  std::uint32_t run = 0;
  for (int i = 0; i < kSliceVoxels; ++i) {
    const std::uint8_t* cell =
        cell_at(batch.cells + lane, batch.count, static_cast<int>(blockIdx.y) * kSliceVoxels + i);
    const int event = context_of(cell, batch.count) << 2 | *cell;
    if (event != run_event && run > 0) atomicAdd(counts + run_event, run);
    run = event == run_event ? run + 1 : 1;
    run_event = event;
  }
  atomicAdd(counts + run_event, run);
}

__global__ void measure_streams(Batch batch, const std::int32_t* thresholds, std::uint32_t* lengths) {
  const auto lane = static_cast<int>(global_thread());
  if (lane >= batch.count) return;
  std::uint32_t length = 0;
  encode_block(batch.cells + lane, batch.count, thresholds, [&](Mask /*lanes*/, Int /*word*/) { ++length; });
  lengths[lane] = length;
}

__global__ void write_streams(Batch batch, const std::int32_t* thresholds, const std::uint32_t* ends,
                              std::uint16_t* words) {
  const auto lane = static_cast<int>(global_thread());
  if (lane >= batch.count) return;
  std::uint16_t* next = words + ends[lane];
  encode_block(batch.cells + lane, batch.count, thresholds,
               [&](Mask /*lanes*/, Int word) { *--next = static_cast<std::uint16_t>(word); });
}

__global__ void read_streams(Batch batch, const std::int32_t* thresholds, const std::uint32_t* word_ends,
                             const std::uint16_t* words, std::uint32_t* sizes, std::uint32_t* damaged) {
  const auto lane = static_cast<int>(global_thread());
  if (lane >= batch.count) return;
  const std::uint32_t block = batch.first + lane;
  const std::uint32_t end = word_ends[block];
  std::uint32_t next = block == 0 ? 0 : word_ends[block - 1];
  const DecodedBlock decoded = decode_block(batch.cells + lane, batch.count, thresholds, [&](Mask /*lanes*/) {
    ++next;
    return next <= end ? Int{words[next - 1]} : 0;
  });
  sizes[lane] = decoded.voxels;
  if (!decoded.intact || next != end) atomicAdd(damaged, 1U);
}

__global__ void list_voxels(Batch batch, const std::uint64_t* blocks, const std::uint32_t* ends, VoxelArrays voxels) {
  const auto lane = static_cast<int>(global_thread());
  if (lane >= batch.count) return;
  const Int3 corner = block_corner(blocks[batch.first + lane]);
  std::uint32_t next = lane == 0 ? 0 : ends[lane - 1];
  for (int place = 0; next < ends[lane]; ++place) {
    const std::uint8_t state = *cell_at(batch.cells + lane, batch.count, place);
    if (state == kUnknown) continue;
    const Int3 voxel = voxel_in_block(corner, place);
    voxels.x[next] = voxel.x;
    voxels.y[next] = voxel.y;
    voxels.z[next] = voxel.z;
    voxels.state[next++] = state;
  }
}

template <class T>
void append(std::vector<T>& to, const DeviceBuffer<T>& from, std::size_t count, const Stream& stream) {
  to.resize(to.size() + count);
  from.download(to.data() + to.size() - count, count, stream);
}

class CudaVoxelCodec final : public VoxelCodec {
 public:
  CodedVoxels encode(const VoxelList& voxels) override {
    check_voxels(voxels);
    CodedVoxels coded;
    sort_into_blocks(voxels, coded);
    const auto fill = [&](const Batch& batch) {
      launch(scatter_states, cover(voxels.size(), kThreads), stream_, keys_.get(), block_number_.get(), voxels.size(),
             batch);
    };

    counts_.zero(kContextCountsSize, stream_);
    for_each_batch(coded, [&](const Batch& batch) {
      fill(batch);
      LaunchShape shape = cover(batch.count, kThreads);
      shape.blocks.y = kBlockSide;
      launch(count_contexts, shape, stream_, batch, counts_.get());
    });
    ContextCounts counts;
    append(counts, counts_, kContextCountsSize, stream_);
    coded.model = choose_model(counts);

    thresholds_.upload(expand_model(coded.model), stream_);
    for_each_batch(coded, [&](const Batch& batch) {
      fill(batch);
      const LaunchShape shape = cover(batch.count, kCoderThreads);
      launch(measure_streams, shape, stream_, batch, thresholds_.get(), ends_.reserve(batch.count));
      const std::uint32_t words = inclusive_scan(ends_.get(), batch.count, stream_);
      launch(write_streams, shape, stream_, batch, thresholds_.get(), ends_.get(), words_.reserve(words));
      append(coded.word_ends, ends_, batch.count, stream_);
      for (std::size_t i = batch.first; i < coded.word_ends.size(); ++i) coded.word_ends[i] += coded.words.size();
      append(coded.words, words_, words, stream_);
    });
    return coded;
  }

  VoxelList decode(const CodedVoxels& coded) override {
    check_layout(coded);
    thresholds_.upload(expand_model(coded.model), stream_);
    blocks_.upload(coded.blocks, stream_);
    word_ends_.upload(coded.word_ends, stream_);
    words_.upload(coded.words, stream_);
    damaged_.zero(1, stream_);
    VoxelList voxels;
    for_each_batch(coded, [&](const Batch& batch) {
      const LaunchShape shape = cover(batch.count, kCoderThreads);
      launch(read_streams, shape, stream_, batch, thresholds_.get(), word_ends_.get(), words_.get(),
             ends_.reserve(batch.count), damaged_.get());
      const std::uint32_t count = inclusive_scan(ends_.get(), batch.count, stream_);
      std::uint32_t damaged = 0;
      damaged_.download(&damaged, 1, stream_);
      if (damaged != 0 || voxels.size() + count > coded.voxels) throw_damaged();
      launch(list_voxels, shape, stream_, batch, blocks_.get(), ends_.get(),
             VoxelArrays{x_.reserve(count), y_.reserve(count), z_.reserve(count), state_.reserve(count)});
      append(voxels.x, x_, count, stream_);
      append(voxels.y, y_, count, stream_);
      append(voxels.z, z_, count, stream_);
      append(voxels.state, state_, count, stream_);
    });
    if (voxels.size() != coded.voxels) throw_damaged();
    return voxels;
  }

 private:
  /// Leaves the sorted keys, and the number of each one's block counted from 1, on the device.
  void sort_into_blocks(const VoxelList& voxels, CodedVoxels& coded) {
    const std::size_t count = voxels.size();
    const LaunchShape shape = cover(count, kThreads);
    const VoxelArrays arrays{x_.upload(voxels.x, stream_), y_.upload(voxels.y, stream_), z_.upload(voxels.z, stream_),
                             state_.upload(voxels.state, stream_)};
    launch(compute_keys, shape, stream_, arrays, count, keys_.reserve(count));
    sort_keys(keys_.get(), count, stream_);
    const auto number_runs = [&](int shift) {
      launch(flag_changes, shape, stream_, keys_.get(), count, shift, block_number_.reserve(count));
      return inclusive_scan(block_number_.get(), count, stream_);
    };
    coded.voxels = number_runs(kStateBits);
    const std::uint32_t blocks = number_runs(kBlockShift);
    launch(list_blocks, shape, stream_, keys_.get(), block_number_.get(), count, blocks_.reserve(blocks));
    append(coded.blocks, blocks_, blocks, stream_);
  }

  /// Each batch starts with empty cells.
  template <class Body>
  void for_each_batch(const CodedVoxels& coded, Body body) {
    const auto blocks = static_cast<std::uint32_t>(coded.blocks.size());
    cells_.reserve(std::size_t{kBlockCells} * std::min(blocks, kBatchBlocks));
    for (std::uint32_t first = 0; first < blocks; first += kBatchBlocks) {
      const Batch batch{first, static_cast<int>(std::min(blocks - first, kBatchBlocks)), cells_.get()};
      const unsigned threads = batch.count < kWarpSize ? kWarpSize : kThreads;
      launch(clear_cells, {dim3(divide_up(kBlockCells, kRowCells)), threads}, stream_, batch);
      body(batch);
    }
  }

  Stream stream_;
  DeviceBuffer<std::int32_t> x_, y_, z_, thresholds_;
  DeviceBuffer<std::uint8_t> state_, cells_;
  DeviceBuffer<std::uint64_t> keys_, blocks_;
  DeviceBuffer<std::uint32_t> block_number_, counts_, ends_, word_ends_, damaged_;
  DeviceBuffer<std::uint16_t> words_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::VoxelCodec> vestige::kernels::make_cuda_voxel_codec() {
  return std::make_unique<one_lane::CudaVoxelCodec>();
}
