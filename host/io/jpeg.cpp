#include "host/io/jpeg.h"

// jerror.h needs jpeglib.h first.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on
#include <libexif/exif-data.h>

#include <csetjmp>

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
    codec_.out_color_space = JCS_RGB;
  }

  [[nodiscard]] int orientation() const {
    for (jpeg_saved_marker_ptr marker = codec_.marker_list; marker != nullptr; marker = marker->next) {
      const std::unique_ptr<ExifData, void (*)(ExifData*)> exif(
          exif_data_new_from_data(marker->data, marker->data_length), exif_data_unref);
      const ExifEntry* entry = exif ? exif_content_get_entry(exif->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION) : nullptr;
      if (entry != nullptr && entry->size >= 2)
        return exif_get_short(entry->data, exif_data_get_byte_order(exif.get()));
    }
    return 1;
  }

  [[nodiscard]] ImageShape shape() const override {
    return {static_cast<int>(codec_.image_width), static_cast<int>(codec_.image_height), 8};
  }

  void read_rows(int count, std::uint8_t* rows) override {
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
};

}  // namespace

std::unique_ptr<RowReader> open_jpeg(const Path& file, const MappedFile& contents) {
  auto rows = std::make_unique<JpegRows>(file, contents);
  rows->read_header();
  const int orientation = rows->orientation();
  return upright(std::move(rows), orientation);
}

std::string encode_jpeg(const Image& image, int quality) {
  Errors errors;
  jpeg_compress_struct codec{};
  codec.err = &errors;
  unsigned char* buffer = nullptr;
  unsigned long size = 0;
  const bool encoded = errors.guarded([&] {
    jpeg_create_compress(&codec);
    jpeg_mem_dest(&codec, &buffer, &size);
    codec.image_width = image.shape.width;
    codec.image_height = image.shape.height;
    codec.input_components = 3;
    codec.in_color_space = JCS_RGB;
    jpeg_set_defaults(&codec);
    jpeg_set_quality(&codec, quality, TRUE);
    codec.comp_info[0].h_samp_factor = codec.comp_info[0].v_samp_factor = 1;
    jpeg_start_compress(&codec, TRUE);
    for (int y = 0; y < image.shape.height; ++y) {
      auto* row = const_cast<JSAMPROW>(image.pixel(0, y));
      jpeg_write_scanlines(&codec, &row, 1);
    }
    jpeg_finish_compress(&codec);
  });
  jpeg_destroy_compress(&codec);
  if (!encoded) throw OutputError(std::string("cannot encode a JPEG: ") + errors.message);
  const std::unique_ptr<unsigned char, void (*)(void*)> owned(buffer, std::free);
  return {buffer, buffer + size};
}

}  // namespace vestige::io
