// libpng's filters and zlib would take longer than a whole fit, so the rows are filtered here and deflated by ISA-L.
#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>

#include <cstdlib>
#include <utility>

#include "host/io/image/png.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

std::string big_endian(std::uint32_t value) {
  return {static_cast<char>(value >> 24), static_cast<char>(value >> 16), static_cast<char>(value >> 8),
          static_cast<char>(value)};
}

std::string chunk_of(std::string_view type, std::string_view data) {
  std::string chunk = big_endian(data.size()).append(type).append(data);
  return chunk += big_endian(crc32_gzip_refl(0, reinterpret_cast<unsigned char*>(&chunk[4]), chunk.size() - 4));
}

/// Both rows have a pixel of zeros before them. In this form the compiler vectorises it.
void paeth_filter(const std::uint8_t* __restrict row, const std::uint8_t* __restrict above, std::ptrdiff_t bytes,
                  std::ptrdiff_t pixel_bytes, std::uint8_t* __restrict residuals) {
  const auto size_of = [](std::int16_t value) { return std::max<std::int16_t>(value, -value); };
  for (std::ptrdiff_t i = 0; i < bytes; ++i) {
    const std::int16_t left = row[i - pixel_bytes], up = above[i], corner = above[i - pixel_bytes];
    const std::int16_t to_left = size_of(up - corner), to_up = size_of(left - corner);
    const std::int16_t to_corner = size_of(left + up - 2 * corner);
    const std::int16_t other = to_up <= to_corner ? up : corner;
    residuals[i] = row[i] - (to_left <= std::min(to_up, to_corner) ? left : other);
  }
}

class PngWriter final : public RowWriter {
 public:
  PngWriter(ImageShape shape, int channels, ByteSink sink)
      : rows_left_(shape.height),
        is_wide_(shape.bits == 16),
        pixel_bytes_(channels * shape.bits / 8),
        row_bytes_(pixel_bytes_ * shape.width),
        sink_(std::move(sink)),
        row_(pixel_bytes_ + row_bytes_),
        above_(row_.size()),
        filtered_(1 + row_bytes_, kPaeth) {
    if (shape.width < 1 || shape.height < 1) throw OutputError("cannot encode a PNG without pixels");
    isal_deflate_init(&stream_);
    stream_.gzip_flag = IGZIP_ZLIB;
    stream_.level = 1;
    stream_.hist_bits = 3;  // Filtered photos have few repeats but runs, and a far match costs more than it saves.
    stream_.level_buf = work_.data();
    stream_.level_buf_size = work_.size();
    make_room();
    const std::string format = {static_cast<char>(shape.bits), channels == 3 ? '\2' : '\0', 0, 0, 0};
    sink_("\x89PNG\r\n\x1a\n" + chunk_of("IHDR", big_endian(shape.width) + big_endian(shape.height) + format), false);
  }

  void write(const Image& rows) override { write_rows(rows.bytes.data(), rows.shape.height); }

  void write_rows(const std::uint8_t* bytes, int count) {
    const kernels::Profiled profiled(kernels::Work::files);
    for (; count > 0; --count, bytes += row_bytes_) {
      std::uint8_t* row = &row_[pixel_bytes_];
      std::copy_n(bytes, row_bytes_, row);
      for (std::ptrdiff_t i = 0; is_wide_ && i < row_bytes_; i += 2) std::swap(row[i], row[i + 1]);
      paeth_filter(row, &above_[pixel_bytes_], row_bytes_, pixel_bytes_, &filtered_[1]);
      std::swap(row_, above_);
      deflate_row(--rows_left_ == 0);
    }
  }

 private:
  static constexpr std::uint8_t kPaeth = 4;

  void make_room() {
    stream_.next_out = reinterpret_cast<std::uint8_t*>(deflated_.data());
    stream_.avail_out = deflated_.size();
  }

  /// If ISA-L's fast loop gets a stream's first byte, its choice of matches depends on addresses, and so on the run.
  void deflate_first_byte() {
    const std::uint32_t rest = std::exchange(stream_.avail_in, 1) - 1;
    stream_.flush = SYNC_FLUSH;
    if (isal_deflate(&stream_) != COMP_OK) throw OutputError("cannot encode a PNG: its compression failed");
    stream_.flush = NO_FLUSH;
    stream_.avail_in += rest;
  }

  void deflate_row(bool is_last) {
    stream_.next_in = filtered_.data();
    stream_.avail_in = filtered_.size();
    if (stream_.total_in == 0) deflate_first_byte();
    stream_.end_of_stream = is_last ? 1 : 0;
    for (bool has_ended = false; is_last ? !has_ended : stream_.avail_in > 0;) {
      if (isal_deflate(&stream_) != COMP_OK) throw OutputError("cannot encode a PNG: its compression failed");
      has_ended = stream_.internal_state.state == ZSTATE_END;
      if (stream_.avail_out > 0 && !has_ended) continue;
      sink_(chunk_of("IDAT", {deflated_.data(), deflated_.size() - stream_.avail_out}), false);
      make_room();
    }
    if (is_last) sink_(chunk_of("IEND", ""), true);
  }

  int rows_left_;
  bool is_wide_;
  std::ptrdiff_t pixel_bytes_, row_bytes_;
  ByteSink sink_;
  std::vector<std::uint8_t> row_, above_, filtered_;
  std::vector<std::uint8_t> work_ = std::vector<std::uint8_t>(ISAL_DEF_LVL1_DEFAULT);
  std::string deflated_ = std::string(1 << 16, '\0');
  isal_zstream stream_{};
};

}  // namespace

std::unique_ptr<RowWriter> png_writer(ImageShape shape, ByteSink sink) {
  return std::make_unique<PngWriter>(shape, 3, std::move(sink));
}

std::string encode_png(const Image& image) {
  std::string bytes;
  png_writer(image.shape, string_sink(bytes))->write(image);
  return bytes;
}

std::string encode_grey_png(int width, int height, const std::uint8_t* levels) {
  std::string bytes;
  std::make_unique<PngWriter>(ImageShape{width, height, 8}, 1, string_sink(bytes))->write_rows(levels, height);
  return bytes;
}

}  // namespace vestige::io
