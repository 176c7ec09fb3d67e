#include "host/io/image/jpeg.h"

// jerror.h needs jpeglib.h first.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include <csetjmp>

#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

/// libjpeg reports by a long jump. `guarded` gives it a place to land that holds nothing to destroy.
struct Errors : jpeg_error_mgr {
  std::jmp_buf landing{};
  char message[JMSG_LENGTH_MAX] = {};

  Errors() : jpeg_error_mgr() {
    jpeg_std_error(this);
    error_exit = [](j_common_ptr codec) {
      auto* errors = static_cast<Errors*>(codec->err);
      errors->format_message(codec, errors->message);
      std::longjmp(errors->landing, 1);
    };
    // After these warnings libjpeg would go on, and make up the pixels that it lacks.
    emit_message = [](j_common_ptr codec, int level) {
      const int code = codec->err->msg_code;
      if (level < 0 && (code == JWRN_JPEG_EOF || code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE ||
                        code == JWRN_MUST_RESYNC)) {
        codec->err->error_exit(codec);
      }
    };
  }

  template <class Call>
  bool guarded(Call call) {
    if (setjmp(landing) != 0) return false;
    call();
    return true;
  }
};

class JpegRows final : public RowReader {
 public:
  JpegRows(Path file, MappedFile contents) : file_(std::move(file)), contents_(std::move(contents)) {
    codec_.err = &errors_;
  }
  ~JpegRows() override { jpeg_destroy_decompress(&codec_); }

  void read_header() {
    const std::string_view bytes = contents_.bytes();
    run([&] {
      jpeg_create_decompress(&codec_);
      jpeg_mem_src(&codec_, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
      jpeg_save_markers(&codec_, JPEG_APP0 + 1, 0xffff);
      jpeg_read_header(&codec_, TRUE);
    });
    check_image_size(file_, codec_.image_width, codec_.image_height, bytes.size());
    if (codec_.num_components != 1 && codec_.num_components != 3) fail(file_, "is in CMYK; save it as grey or RGB");
    codec_.out_color_space = JCS_RGB;
    // The coefficients of a progressive file are all held until its last scan.
    if (jpeg_has_multiple_scans(&codec_) != 0) held_bytes_ = 2 * shape().pixels() * codec_.num_components;
  }

  [[nodiscard]] int orientation() const {
    for (jpeg_saved_marker_ptr marker = codec_.marker_list; marker != nullptr; marker = marker->next) {
      const int found = exif_orientation({reinterpret_cast<const char*>(marker->data), marker->data_length});
      if (found != 1) return found;
    }
    return 1;
  }

  [[nodiscard]] ImageShape shape() const override {
    return {static_cast<int>(codec_.image_width), static_cast<int>(codec_.image_height), 8};
  }

  [[nodiscard]] std::size_t held_bytes() const override { return held_bytes_; }

  void read_rows(int count, std::uint8_t* rows) override {
    const kernels::Profiled profiled(kernels::Work::files);
    run([&] {
      if (codec_.output_scanline == 0) jpeg_start_decompress(&codec_);
      for (int i = 0; i < count; ++i) {
        JSAMPROW row = rows + i * shape().row_bytes();
        jpeg_read_scanlines(&codec_, &row, 1);
      }
    });
    contents_.release_before(contents_.bytes().size() - codec_.src->bytes_in_buffer);
  }

 private:
  template <class Call>
  void run(Call call) {
    if (!errors_.guarded(call))
      fail(file_, std::string("is damaged or cut off (") + errors_.message + "); copy it again");
  }

  Path file_;
  MappedFile contents_;
  Errors errors_;
  jpeg_decompress_struct codec_{};
  std::size_t held_bytes_ = 0;
};

/// The sink is called only between calls into libjpeg, since it may throw.
class JpegWriter final : public RowWriter {
 public:
  explicit JpegWriter(ByteSink sink) : sink_(std::move(sink)) { codec_.err = &errors_; }
  ~JpegWriter() override { jpeg_destroy_compress(&codec_); }

  void start(ImageShape shape, int quality, JpegChannels channels) {
    destination_.init_destination = destination_.term_destination = [](j_compress_ptr) {};
    destination_.empty_output_buffer = [](j_compress_ptr codec) -> boolean {
      auto* self = static_cast<JpegWriter*>(codec->client_data);
      self->offer_room_after(self->buffer_.size());
      return TRUE;
    };
    offer_room_after(0);
    run([&] {
      jpeg_create_compress(&codec_);
      codec_.client_data = this;
      codec_.dest = &destination_;
      codec_.image_width = shape.width;
      codec_.image_height = shape.height;
      codec_.input_components = 3;
      codec_.in_color_space = JCS_RGB;
      jpeg_set_defaults(&codec_);
      if (channels == JpegChannels::apart) jpeg_set_colorspace(&codec_, JCS_RGB);
      jpeg_set_quality(&codec_, quality, TRUE);
      codec_.comp_info[0].h_samp_factor = codec_.comp_info[0].v_samp_factor = 1;
      jpeg_start_compress(&codec_, TRUE);
    });
  }

  void write(const Image& rows) override {
    const kernels::Profiled profiled(kernels::Work::files);
    const bool is_last = codec_.next_scanline + rows.shape.height == codec_.image_height;
    run([&] {
      for (int y = 0; y < rows.shape.height; ++y) {
        auto* row = const_cast<JSAMPROW>(rows.pixel(0, y));
        jpeg_write_scanlines(&codec_, &row, 1);
      }
      if (is_last) jpeg_finish_compress(&codec_);
    });
    sink_({buffer_.data(), buffer_.size() - destination_.free_in_buffer}, is_last);
    offer_room_after(0);
  }

 private:
  void offer_room_after(std::size_t used) {
    constexpr std::size_t kRoomBytes = 65536;
    buffer_.resize(used + kRoomBytes);
    destination_.next_output_byte = reinterpret_cast<JOCTET*>(&buffer_[used]);
    destination_.free_in_buffer = kRoomBytes;
  }

  template <class Call>
  void run(Call call) {
    if (!errors_.guarded(call)) throw OutputError(std::string("cannot encode a JPEG: ") + errors_.message);
  }

  ByteSink sink_;
  std::string buffer_;
  Errors errors_;
  jpeg_destination_mgr destination_{};
  jpeg_compress_struct codec_{};
};

}  // namespace

std::unique_ptr<RowReader> open_jpeg(const Path& file, const MappedFile& contents) {
  auto rows = std::make_unique<JpegRows>(file, contents);
  rows->read_header();
  const int orientation = rows->orientation();
  return upright(std::move(rows), orientation);
}

std::unique_ptr<RowWriter> jpeg_writer(ImageShape shape, int quality, JpegChannels channels, ByteSink sink) {
  auto writer = std::make_unique<JpegWriter>(std::move(sink));
  writer->start(shape, quality, channels);
  return writer;
}

std::string encode_jpeg(const Image& image, int quality) {
  std::string bytes;
  jpeg_writer(image.shape, quality, JpegChannels::color, string_sink(bytes))->write(image);
  return bytes;
}

}  // namespace vestige::io
