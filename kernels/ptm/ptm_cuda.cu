#include <utility>

#include "kernels/ptm/ptm.h"
#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/runtime/cuda_reduce.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/ptm/rounding.inl"

namespace {

constexpr unsigned kThreads = 256;
constexpr int kSamplesPerThread = 4;
constexpr std::size_t kSamplesPerBlock = std::size_t{kThreads} * kSamplesPerThread;
constexpr std::size_t kPieceValues = std::size_t{4} << 20;

/// More sums would cost occupancy. Further terms go to another row of blocks.
constexpr int kMostTermsAtOnce = 9;

/// One load or store.
template <class T>
struct alignas(kSamplesPerThread * sizeof(T)) Run {
  T values[kSamplesPerThread];
};

/// Of one photo, for the terms of one row of blocks. The base comes before the first photo's.
struct alignas(16) Weights {
  float of_term[kMostTermsAtOnce];
};

/// Each photo's samples, and each term's codes, lie one grid's width apart.
struct Piece {
  const void* samples;
  const Weights* weights;
  std::uint16_t* codes;
  std::int32_t* extremes;  ///< kMaxCode - low and high for each term, so that both start at 0 and grow.
  int photos, terms;
  std::size_t count;
};

/// Reads each sample as it was stored, and keeps the sums in registers.
template <class Sample, int kTerms>
__global__ void __launch_bounds__(kThreads) fit_codes(Piece piece) {
  const std::size_t runs = std::size_t{gridDim.x} * kThreads;
  const Weights* __restrict__ weights = piece.weights + std::size_t{blockIdx.y} * (piece.photos + 1);
  const Run<Sample>* __restrict__ samples = static_cast<const Run<Sample>*>(piece.samples) + global_thread();
  float sums[kTerms][kSamplesPerThread] = {};
  for (int photo = 1; photo <= piece.photos; ++photo, samples += runs) {
    const Run<Sample> run = *samples;
    const Weights weight = weights[photo];
    VESTIGE_UNROLL
    for (int term = 0; term < kTerms; ++term) {
      VESTIGE_UNROLL
      for (int i = 0; i < kSamplesPerThread; ++i) sums[term][i] += weight.of_term[term] * to_real(run.values[i]);
    }
  }
  VESTIGE_UNROLL
  for (int own = 0; own < kTerms; ++own) {
    const std::size_t term = blockIdx.y * kMostTermsAtOnce + own;
    if (term >= static_cast<std::size_t>(piece.terms)) return;
    Run<std::uint16_t> codes;
    Int low = kMaxCode;
    Int high = 0;
    VESTIGE_UNROLL
    for (int i = 0; i < kSamplesPerThread; ++i) {
      const Int code = to_code(sums[own][i] + weights[0].of_term[own]);
      const bool is_padding = global_thread() * kSamplesPerThread + i >= piece.count;
      codes.values[i] = static_cast<std::uint16_t>(code);
      low = min(low, is_padding ? low : code);
      high = max(high, is_padding ? high : code);
    }
    reinterpret_cast<Run<std::uint16_t>*>(piece.codes)[term * runs + global_thread()] = codes;
    low = reduce_warp(low, Least{});
    high = -reduce_warp(-high, Least{});
    const unsigned lane = threadIdx.x % kWarpSize;
    if (lane < 2) atomicMax(piece.extremes + 2 * term + lane, lane == 0 ? kMaxCode - low : high);
  }
}

template <class Sample>
auto kernel_for(int terms) {
  return terms <= 6 ? fit_codes<Sample, 6> : fit_codes<Sample, kMostTermsAtOnce>;
}

std::vector<Weights> weights_of(const PtmProjection& projection) {
  const std::size_t rows = projection.photos + 1;
  std::vector<Weights> weights(divide_up(projection.terms, kMostTermsAtOnce) * rows);
  for (int term = 0; term < projection.terms; ++term) {
    for (std::size_t row = 0; row < rows; ++row) {
      weights[term / kMostTermsAtOnce * rows + row].of_term[term % kMostTermsAtOnce] =
          row == 0 ? projection.base[term] : projection.weights[(row - 1) * projection.terms + term];
    }
  }
  return weights;
}

struct Pipeline {
  Stream stream;
  DeviceBuffer<std::uint8_t> samples;
  DeviceBuffer<std::uint16_t> codes;
};

class CudaPtmFitter final : public PtmFitter {
 public:
  explicit CudaPtmFitter(PtmProjection projection) : projection_(std::move(projection)) {
    weights_.upload(weights_of(projection_), pipelines_[0].stream);
  }

  /// Two pipelines take turns, so one piece is copied while the other is computed.
  void fit(const PhotoBand& band, std::uint16_t* codes, CodeRanges& ranges) override {
    std::int32_t extremes[2 * kMaxTerms];
    extremes_.zero(std::size(extremes), pipelines_[0].stream);
    pipelines_[0].stream.wait();
    const std::size_t bytes_each = 2 * sizeof(std::uint16_t) * (projection_.photos + projection_.terms);
    const std::size_t piece =
        round_up(room_.items(bytes_each, kPieceValues / projection_.photos + 1), kSamplesPerBlock);
    for (std::size_t first = 0; first < band.samples; first += piece)
      queue(pipelines_[first / piece % 2], band, first, std::min(piece, band.samples - first), codes);
    pipelines_[1].stream.wait();
    extremes_.download(extremes, std::size(extremes), pipelines_[0].stream);
    for (std::size_t term = 0; term < static_cast<std::size_t>(projection_.terms); ++term) {
      ranges[term].include({kMaxCode - extremes[2 * term], extremes[2 * term + 1]});
    }
  }

  [[nodiscard]] std::shared_ptr<void> allocate(std::size_t bytes) const override { return pinned_memory(bytes); }

 private:
  /// A pipeline's first piece is its largest, so no buffer grows while it is in use.
  void queue(Pipeline& pipeline, const PhotoBand& band, std::size_t first, std::size_t count, std::uint16_t* codes) {
    const int photos = projection_.photos;
    const int terms = projection_.terms;
    const std::size_t bytes = projection_.bits / 8;
    const std::size_t pitch = round_up(count, kSamplesPerBlock);
    copy_rows(pipeline.samples.reserve(pitch * bytes * photos), pitch * bytes, band.nearest() + first * bytes,
              band.photo_stride * bytes, count * bytes, photos, copy_kind(band.resident), pipeline.stream);
    LaunchShape shape = cover(pitch / kSamplesPerThread, kThreads);
    shape.blocks.y = divide_up(terms, kMostTermsAtOnce);
    launch(bytes == 1 ? kernel_for<std::uint8_t>(terms) : kernel_for<std::uint16_t>(terms), shape, pipeline.stream,
           Piece{pipeline.samples.get(), weights_.get(), pipeline.codes.reserve(pitch * terms), extremes_.get(), photos,
                 terms, count});
    copy_rows(codes + first, band.samples * sizeof *codes, pipeline.codes.get(), pitch * sizeof *codes,
              count * sizeof *codes, terms, cudaMemcpyDeviceToHost, pipeline.stream);
  }

  PtmProjection projection_;
  Pipeline pipelines_[2];
  PieceRoom room_;
  DeviceBuffer<Weights> weights_;
  DeviceBuffer<std::int32_t> extremes_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::PtmFitter> vestige::kernels::make_cuda_ptm_fitter(const PtmProjection& projection) {
  return std::make_unique<one_lane::CudaPtmFitter>(projection);
}
