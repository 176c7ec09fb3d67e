#include <utility>

#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/shading/shading_setup.h"

namespace vestige::kernels::one_lane {
#include "kernels/ptm/rounding.inl"
#include "kernels/shading/light_basis.inl"
#include "kernels/shading/lit_pixels.inl"

#include "kernels/shading/near_fit.inl"
#include "kernels/shading/normals.inl"

namespace {

constexpr unsigned kThreads = 128;
constexpr std::size_t kPieceValues = std::size_t{2} << 20;

/// Some pixels of a band, with one plane of floats for each photo and channel, so that a warp's reads coalesce.
struct Piece {
  ShadingView view;
  float* planes;
  unsigned count;
  unsigned first_column, first_row, width;

  [[nodiscard]] __device__ LitPixels pixels_at(unsigned i) const {
    const unsigned row = first_row + (first_column + i) / width;
    const Real3 point_m =
        point_of_pixel(view.surface, static_cast<Real>((first_column + i) % width), static_cast<Real>(row));
    return {view, point_m, planes + i, count};
  }
};

/// One row of blocks a photo.
template <class Sample>
__global__ void __launch_bounds__(kThreads) linearise(Piece piece, const void* samples) {
  const std::size_t i = global_thread();
  if (i >= piece.count) return;
  const std::size_t count = piece.count;
  const Sample* rgb = static_cast<const Sample*>(samples) + 3 * (blockIdx.y * count + i);
  const float* table = piece.view.linear_of_sample;
  const Real3 color{table[rgb[0]], table[rgb[1]], table[rgb[2]]};
  float* to = piece.planes + 4 * count * blockIdx.y + i;
  to[0] = color.x;
  to[count] = color.y;
  to[2 * count] = color.z;
  to[3 * count] = signed_grey(color);
}

__device__ __forceinline__ void store_rgb(Int red, Int green, Int blue, std::uint16_t* to) {
  to[0] = static_cast<std::uint16_t>(red);
  to[1] = static_cast<std::uint16_t>(green);
  to[2] = static_cast<std::uint16_t>(blue);
}

__global__ void __launch_bounds__(kThreads) fit_surfaces(Piece piece, std::uint16_t* images) {
  const std::size_t i = global_thread();
  if (i >= piece.count) return;
  const Surface surface = fit_surface(piece.pixels_at(i));
  const Real3 n = surface.normal;
  const Real3 color = surface.albedo;
  store_rgb(to_normal_code(n.x), to_normal_code(n.y), to_normal_code(n.z), images + 3 * i);
  store_rgb(to_albedo_code(color.x), to_albedo_code(color.y), to_albedo_code(color.z), images + 3 * (piece.count + i));
}

template <int kTerms>
__global__ void __launch_bounds__(kThreads) fit_pixels(Piece piece, CodeGains gains, std::uint16_t* images) {
  const std::size_t i = global_thread();
  if (i >= piece.count) return;
  Real3 terms[kTerms];
  fit_near<kTerms>(piece.pixels_at(i), terms);
  VESTIGE_UNROLL
  for (int k = 0; k < kTerms; ++k) {
    const Real3 code = terms[k] * gains.gain[k] + Real3{gains.offset[k], gains.offset[k], gains.offset[k]};
    store_rgb(to_code(code.x), to_code(code.y), to_code(code.z), images + 3 * (std::size_t{piece.count} * k + i));
  }
}

/// One piece on its way through the GPU.
struct Conveyor {
  Stream stream;
  DeviceBuffer<std::uint8_t> samples;
  TransferBuffer<std::uint16_t, Use::cached> images;
  DeviceBuffer<float> planes;
  std::size_t first = 0;
  std::size_t count = 0;
};

class CudaShadingFitter final : public ShadingFitter {
 public:
  explicit CudaShadingFitter(const ShadingSetup& setup) : width_(setup.width), sample_bytes_(setup.bits / 8) {
    const ShadingTables tables(setup);
    view_ = tables.view_of(tables_.upload(tables.values(), conveyors_[0].stream));
  }

  void fit_normals(const PhotoBand& band, int first_row, std::uint16_t* normals, std::uint16_t* albedo) override {
    run(band, first_row, {normals, albedo}, [](const Piece& piece, const Conveyor& conveyor) {
      launch(fit_surfaces, cover(piece.count, kThreads), conveyor.stream, piece, conveyor.images.device());
    });
  }

  void fit_terms(const PhotoBand& band, int first_row, int terms, const std::array<CodeScale, kMaxTerms>& scales,
                 std::uint16_t* codes) override {
    const CodeGains gains = code_gains(view_, terms, scales);
    const auto kernel =
        terms == 4 ? fit_pixels<4> : (terms == 6 ? fit_pixels<6> : (terms == 9 ? fit_pixels<9> : fit_pixels<16>));
    std::vector<std::uint16_t*> images(terms);
    for (int k = 0; k < terms; ++k) images[k] = codes + k * band.samples;
    run(band, first_row, images, [&](const Piece& piece, const Conveyor& conveyor) {
      launch(kernel, cover(piece.count, kThreads), conveyor.stream, piece, gains, conveyor.images.device());
    });
  }

 private:
  /// Two conveyors take turns, so one piece is copied while the other is computed.
  template <class Fit>
  void run(const PhotoBand& band, int first_row, const std::vector<std::uint16_t*>& images, Fit fit) {
    const std::size_t pixels = band.samples / 3;
    const std::size_t bytes_each = 2 * ((4 * sizeof(float) + 3 * sizeof(std::uint16_t)) * view_.photos +
                                        3 * sizeof(std::uint16_t) * images.size());
    const std::size_t size = round_up<std::size_t>(room_.items(bytes_each, kPieceValues / view_.photos + 1), kThreads);
    for (std::size_t first = 0; first < pixels; first += size) {
      Conveyor& conveyor = conveyors_[first / size % 2];
      finish(conveyor, images);
      conveyor.first = first;
      conveyor.count = std::min(size, pixels - first);
      conveyor.images.resize(3 * conveyor.count * images.size());
      fit(send(conveyor, band, first_row), conveyor);
      conveyor.images.fetch(conveyor.stream);
    }
    for (Conveyor& conveyor : conveyors_) finish(conveyor, images);
  }

  Piece send(Conveyor& conveyor, const PhotoBand& band, int first_row) const {
    const std::size_t photo_bytes = 3 * conveyor.count * sample_bytes_;
    copy_rows(conveyor.samples.reserve(photo_bytes * view_.photos), photo_bytes,
              band.nearest() + 3 * conveyor.first * sample_bytes_, band.photo_stride * sample_bytes_, photo_bytes,
              view_.photos, copy_kind(band.resident), conveyor.stream);
    const Piece piece{view_,
                      conveyor.planes.reserve(4 * conveyor.count * view_.photos),
                      static_cast<unsigned>(conveyor.count),
                      static_cast<unsigned>(conveyor.first % width_),
                      static_cast<unsigned>(first_row + conveyor.first / width_),
                      width_};
    LaunchShape shape = cover(piece.count, kThreads);
    shape.blocks.y = view_.photos;
    launch(sample_bytes_ == 1 ? linearise<std::uint8_t> : linearise<std::uint16_t>, shape, conveyor.stream, piece,
           conveyor.samples.get());
    return piece;
  }

  static void finish(Conveyor& conveyor, const std::vector<std::uint16_t*>& images) {
    const std::size_t samples = 3 * std::exchange(conveyor.count, 0);
    if (samples == 0) return;
    conveyor.stream.wait();
    for (std::size_t k = 0; k < images.size(); ++k)
      std::copy_n(conveyor.images.host() + k * samples, samples, images[k] + 3 * conveyor.first);
  }

  unsigned width_;
  std::size_t sample_bytes_;
  Conveyor conveyors_[2];
  PieceRoom room_;
  DeviceBuffer<float> tables_;
  ShadingView view_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::ShadingFitter> vestige::kernels::make_cuda_shading_fitter(const ShadingSetup& setup) {
  return std::make_unique<one_lane::CudaShadingFitter>(setup);
}
