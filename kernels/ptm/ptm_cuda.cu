#include <cstring>
#include <utility>

#include "kernels/ptm/ptm.h"
#include "kernels/runtime/cuda_blas.cuh"
#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/runtime/cuda_reduce.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/ptm/rounding.inl"

namespace {

constexpr unsigned kThreads = 256;
constexpr std::size_t kItemsPerThread = 8;
constexpr std::size_t kPieceValues = std::size_t{4} << 20;

/// Steps through `count` items with the whole grid, so neighbouring threads touch neighbouring items.
template <class Body>
__device__ __forceinline__ void for_each_item(std::size_t count, Body body) {
  for (std::size_t i = global_thread(); i < count; i += static_cast<std::size_t>(gridDim.x) * blockDim.x) body(i);
}

LaunchShape cover_items(std::size_t count) { return cover(divide_up(count, kItemsPerThread), kThreads); }

template <class Sample>
__global__ void __launch_bounds__(kThreads) widen_samples(const void* samples, std::size_t count, float* wide) {
  for_each_item(count, [&](std::size_t i) { wide[i] = static_cast<const Sample*>(samples)[i]; });
}

/// One row of blocks a term. `extremes` holds kMaxCode - low and high for each, so that both start at 0 and grow.
__global__ void __launch_bounds__(kThreads)
    encode_sums(const float* sums, const float* base, std::size_t count, std::uint16_t* codes, std::int32_t* extremes) {
  __shared__ std::int32_t low_per_warp[kThreads / kWarpSize];
  __shared__ std::int32_t high_per_warp[kThreads / kWarpSize];
  const std::size_t term = blockIdx.y;
  Int low = kMaxCode;
  Int high = 0;
  for_each_item(count, [&](std::size_t i) {
    const Int code = to_code(sums[term * count + i] + base[term]);
    codes[term * count + i] = static_cast<std::uint16_t>(code);
    low = min(low, code);
    high = max(high, code);
  });
  low = reduce_block(low, Least{}, low_per_warp);
  high = -reduce_block(-high, Least{}, high_per_warp);
  if (threadIdx.x == 0) {
    atomicMax(extremes + 2 * term, kMaxCode - low);
    atomicMax(extremes + 2 * term + 1, high);
  }
}

__global__ void __launch_bounds__(kThreads)
    narrow_codes(const std::uint16_t* codes, std::size_t count, ByteScale scale, std::uint8_t* bytes) {
  for_each_item(count, [&](std::size_t i) { store(to_byte(codes[i], scale), bytes + i); });
}

/// One piece of a band on its way through the GPU.
struct Pipeline {
  Stream stream;
  Blas blas{stream};
  TransferBuffer<std::uint8_t> samples;
  TransferBuffer<std::uint16_t> codes;
  DeviceBuffer<float> wide, sums;
  std::size_t first = 0;
  std::size_t count = 0;
};

class CudaPtmFitter final : public PtmFitter {
 public:
  explicit CudaPtmFitter(PtmProjection projection) : projection_(std::move(projection)) {
    weights_.upload(projection_.weights, pipelines_[0].stream);
    base_.upload({projection_.base.begin(), projection_.base.end()}, pipelines_[0].stream);
  }

  /// Two pipelines take turns, so one piece is copied while the other is computed.
  void fit(const PhotoBand& band, std::uint16_t* codes, CodeRanges& ranges) override {
    std::int32_t extremes[2 * kMaxTerms];
    extremes_.zero(std::size(extremes), pipelines_[0].stream);
    pipelines_[0].stream.wait();
    const std::size_t bytes_each =
        2 * (sizeof(float) + sizeof(std::uint16_t)) * (projection_.photos + projection_.terms);
    const std::size_t piece =
        round_up<std::size_t>(room_.items(bytes_each, kPieceValues / projection_.photos + 1), kThreads);
    for (std::size_t first = 0; first < band.samples; first += piece) {
      Pipeline& pipeline = pipelines_[first / piece % 2];
      finish(pipeline, band, codes);
      start(pipeline, band, first, std::min(piece, band.samples - first));
    }
    for (Pipeline& pipeline : pipelines_) finish(pipeline, band, codes);
    extremes_.download(extremes, std::size(extremes), pipelines_[0].stream);
    for (std::size_t term = 0; term < static_cast<std::size_t>(projection_.terms); ++term) {
      ranges[term].include({kMaxCode - extremes[2 * term], extremes[2 * term + 1]});
    }
  }

  void quantise(const std::uint16_t* codes, std::size_t count, ByteScale scale, std::uint8_t* bytes) override {
    Pipeline& pipeline = pipelines_[0];
    const std::size_t piece = room_.items(sizeof *codes + sizeof *bytes, kPieceValues);
    for (std::size_t first = 0; first < count; first += piece) {
      const std::size_t size = std::min(piece, count - first);
      std::copy_n(codes + first, size, pipeline.codes.resize(size));
      pipeline.samples.resize(size);
      launch(narrow_codes, cover_items(size), pipeline.stream, pipeline.codes.send(pipeline.stream), size, scale,
             pipeline.samples.device());
      pipeline.samples.fetch(pipeline.stream);
      pipeline.stream.wait();
      std::copy_n(pipeline.samples.host(), size, bytes + first);
    }
  }

 private:
  void start(Pipeline& pipeline, const PhotoBand& band, std::size_t first, std::size_t count) {
    const std::size_t sample_bytes = projection_.bits / 8;
    const std::size_t values = count * projection_.photos;
    std::uint8_t* staged = pipeline.samples.resize(values * sample_bytes);
    for (int photo = 0; photo < projection_.photos; ++photo) {
      std::memcpy(staged + photo * count * sample_bytes,
                  static_cast<const std::uint8_t*>(band.data) + (photo * band.photo_stride + first) * sample_bytes,
                  count * sample_bytes);
    }
    float* wide = pipeline.wide.reserve(values);
    float* sums = pipeline.sums.reserve(count * projection_.terms);
    pipeline.codes.resize(count * projection_.terms);
    launch(sample_bytes == 1 ? widen_samples<std::uint8_t> : widen_samples<std::uint16_t>, cover_items(values),
           pipeline.stream, pipeline.samples.send(pipeline.stream), values, wide);
    pipeline.blas.multiply_transposed(static_cast<int>(count), projection_.terms, projection_.photos, wide,
                                      weights_.get(), sums);
    LaunchShape shape = cover_items(count);
    shape.blocks.y = projection_.terms;
    launch(encode_sums, shape, pipeline.stream, sums, base_.get(), count, pipeline.codes.device(), extremes_.get());
    pipeline.codes.fetch(pipeline.stream);
    pipeline.first = first;
    pipeline.count = count;
  }

  void finish(Pipeline& pipeline, const PhotoBand& band, std::uint16_t* codes) const {
    const std::size_t count = std::exchange(pipeline.count, 0);
    if (count == 0) return;
    pipeline.stream.wait();
    for (int term = 0; term < projection_.terms; ++term) {
      std::copy_n(pipeline.codes.host() + term * count, count, codes + term * band.samples + pipeline.first);
    }
  }

  PtmProjection projection_;
  Pipeline pipelines_[2];
  PieceRoom room_;
  DeviceBuffer<float> weights_, base_;
  DeviceBuffer<std::int32_t> extremes_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::PtmFitter> vestige::kernels::make_cuda_ptm_fitter(const PtmProjection& projection) {
  return std::make_unique<one_lane::CudaPtmFitter>(projection);
}
