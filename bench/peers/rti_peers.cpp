#include <cblas.h>

// jpeglib.h needs FILE.
// clang-format off
#include <cstdio>
#include <jpeglib.h>
// clang-format on

#include "bench/peers/native.h"
#include "bench/peers/peer.h"
#include "host/bench/rti_works.h"
#include "host/io/rti/lp.h"
#include "kernels/runtime/parallel.h"

namespace vestige::bench {
namespace {

/// Each photo into a few rows that stay in the cache, and are thrown away.
class OnlyDecode final : public Trial {
 public:
  explicit OnlyDecode(const Setup& setup) : photos_(io::read_lp(light_file_of(setup)).photos) {}

  void run() override {
    kernels::parallel_each(photos_.size(), [&](std::size_t i) { decode(MappedFile(photos_[i].file).bytes()); });
  }

 private:
  static void decode(std::string_view file) {
    constexpr std::size_t kRows = 4;
    jpeg_error_mgr errors{};
    jpeg_decompress_struct codec{};
    codec.err = jpeg_std_error(&errors);
    jpeg_create_decompress(&codec);
    jpeg_mem_src(&codec, reinterpret_cast<const unsigned char*>(file.data()), file.size());
    jpeg_read_header(&codec, TRUE);
    codec.out_color_space = JCS_RGB;
    jpeg_start_decompress(&codec);
    std::vector<JSAMPLE> samples(kRows * 3 * codec.output_width);
    JSAMPROW rows[kRows];
    for (std::size_t i = 0; i < kRows; ++i) rows[i] = &samples[i * 3 * codec.output_width];
    while (codec.output_scanline < codec.output_height) jpeg_read_scanlines(&codec, rows, kRows);
    jpeg_destroy_decompress(&codec);
  }

  std::vector<io::LitPhoto> photos_;
};

/// With a tile, the floats stay in the cache and each thread calls a serial sgemm. Without, OpenBLAS has the threads.
template <std::size_t kTile>
class WidenAndMultiply final : public Trial {
 public:
  explicit WidenAndMultiply(const Setup& /*setup*/)
      : weights_(case_.pseudo_inverse.begin(), case_.pseudo_inverse.end()), levels_(kBandTerms * case_.samples) {
    openblas_set_num_threads(kTile == 0 ? kernels::thread_count() : 1);
  }

  void run() override {
    kernels::parallel_chunks(
        case_.samples, kTile == 0 ? case_.samples : kTile, [&](std::size_t begin, std::size_t end) {
          thread_local std::vector<float> room;
          const std::size_t count = end - begin;
          room.resize(kBandPhotos * count);
          float* wide = room.data();
          kernels::parallel_chunks(kBandPhotos, kTile == 0 ? 1 : kBandPhotos, [&](std::size_t first, std::size_t last) {
            for (std::size_t photo = first; photo < last; ++photo)
              native::widen(&case_.bytes[photo * case_.samples + begin], count, wide + photo * count);
          });
          cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, kBandTerms, static_cast<int>(count), kBandPhotos, 1,
                      weights_.data(), kBandPhotos, wide, static_cast<int>(count), 0, &levels_[begin],
                      static_cast<int>(case_.samples));
        });
  }

  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> some;
    for (std::size_t i = 0; i < levels_.size(); i += kAnswerStep) some.push_back(levels_[i]);
    return some;
  }

 private:
  BandCase case_{kPtmRows, 8, false};
  std::vector<float> weights_, levels_;
};

}  // namespace

std::vector<Peer> rti_peers() {
  return {{"rti_fit", "libjpeg-turbo", prepare<OnlyDecode>},
          {"ptm", "OpenBLAS", prepare<WidenAndMultiply<0>>},
          {"ptm", "OpenBLAS in tiles", prepare<WidenAndMultiply<2048>>}};
}

}  // namespace vestige::bench
