#include <fmt/core.h>

#include <opencv2/imgproc.hpp>

#include "host/base/text.h"
#include "host/io/bag/ros_messages.h"
#include "host/io/image/grey_png.h"
#include "host/io/image/image_file.h"
#include "host/sense/pixels.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

struct PixelEncoding {
  std::string_view names;
  int stored;  // OpenCV's type.
  PixelFormat format;
  int conversion = -1;
};

// OpenCV names a Bayer pattern by its second row.
constexpr auto kPixelEncodings = std::to_array<PixelEncoding>({
    {"mono8 8uc1", CV_8UC1, PixelFormat::grey8},
    {"mono16 16uc1", CV_16UC1, PixelFormat::grey16},
    {"rgb8", CV_8UC3, PixelFormat::rgb8},
    {"rgb16", CV_16UC3, PixelFormat::rgb16},
    {"32fc1", CV_32FC1, PixelFormat::float32},
    {"bgr8 8uc3", CV_8UC3, PixelFormat::rgb8, cv::COLOR_BGR2RGB},
    {"bgr16", CV_16UC3, PixelFormat::rgb16, cv::COLOR_BGR2RGB},
    {"rgba8", CV_8UC4, PixelFormat::rgb8, cv::COLOR_RGBA2RGB},
    {"bgra8 8uc4", CV_8UC4, PixelFormat::rgb8, cv::COLOR_BGRA2RGB},
    {"yuv422 uyvy", CV_8UC2, PixelFormat::rgb8, cv::COLOR_YUV2RGB_UYVY},
    {"yuv422_yuy2 yuyv", CV_8UC2, PixelFormat::rgb8, cv::COLOR_YUV2RGB_YUY2},
    {"bayer_rggb8", CV_8UC1, PixelFormat::rgb8, cv::COLOR_BayerBG2RGB},
    {"bayer_bggr8", CV_8UC1, PixelFormat::rgb8, cv::COLOR_BayerRG2RGB},
    {"bayer_gbrg8", CV_8UC1, PixelFormat::rgb8, cv::COLOR_BayerGR2RGB},
    {"bayer_grbg8", CV_8UC1, PixelFormat::rgb8, cv::COLOR_BayerGB2RGB},
});

void swap_bytes(std::vector<std::uint8_t>& bytes, std::size_t sample_bytes) {
  if (sample_bytes == 2) {
    for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) std::swap(bytes[i], bytes[i + 1]);
    return;
  }
  for (std::size_t i = 0; sample_bytes > 2 && i < bytes.size(); i += sample_bytes)
    std::reverse(&bytes[i], &bytes[i] + sample_bytes);
}

/// ROS stores floats as counts of their inverse.
SensorImage from_inverse_depths(const SensorImage& counts, ByteReader head) {
  head.take(4);
  const auto gain = head.number<float>(), zero = head.number<float>();
  std::vector<float> depths_m;
  for (const std::uint16_t count : sense::samples_of<std::uint16_t>(counts))
    depths_m.push_back(count == 0 ? NAN : gain / (static_cast<float>(count) - zero));
  return sense::sensor_image(counts.width, counts.height, PixelFormat::float32, depths_m);
}

}  // namespace

SensorImage read_raw_image(WireReader& wire) {
  const std::size_t height = wire.number<std::uint32_t>(), width = wire.number<std::uint32_t>();
  const std::string name = lower_case(wire.text());
  const bool is_big_endian = wire.number<std::uint8_t>() != 0;
  const std::size_t step = wire.number<std::uint32_t>();
  const std::string_view data = wire.bytes();
  const auto* encoding =
      std::ranges::find_if(kPixelEncodings, [&](const PixelEncoding& one) { return is_one_of(name, one.names); });
  if (encoding == kPixelEncodings.end())
    throw InputError(fmt::format("its pixels are encoded as {}, which is not read", in_quotes(name)));
  const std::size_t row_bytes = width * CV_ELEM_SIZE(encoding->stored);
  if (std::min(width, height) < 2 || std::max(width, height) > 1 << 15 || step < row_bytes ||
      (height - 1) * step + row_bytes > data.size() || (encoding->stored == CV_8UC2 && width % 2 != 0))
    throw InputError(fmt::format("its {} bytes, in rows of {}, are no image of {} x {} in {}", data.size(), step, width,
                                 height, name));
  SensorImage image{static_cast<int>(width), static_cast<int>(height), encoding->format,
                    std::vector<std::uint8_t>(height * row_bytes)};
  for (std::size_t row = 0; row < height; ++row)
    std::memcpy(&image.bytes[row * row_bytes], &data[row * step], row_bytes);
  if (is_big_endian) swap_bytes(image.bytes, CV_ELEM_SIZE1(encoding->stored));
  if (encoding->conversion < 0) return image;
  std::vector<std::uint8_t> rgb(width * height * sense::pixel_bytes(image.format));
  cv::cvtColor(cv::Mat(image.height, image.width, encoding->stored, image.bytes.data()),
               cv::Mat(image.height, image.width, CV_MAKETYPE(CV_MAT_DEPTH(encoding->stored), 3), rgb.data()),
               encoding->conversion);
  image.bytes = std::move(rgb);
  return image;
}

SensorImage read_compressed_image(WireReader& wire) {
  constexpr std::size_t kDepthHeadBytes = 12;
  const std::string format = lower_case(wire.text());
  const std::string_view data = wire.bytes();
  if (format.find("rvl") != std::string::npos)
    throw InputError("its depth is compressed as RVL, which is not read; have it sent as PNG");
  const bool has_head = format.find("compresseddepth") != std::string::npos && !data.starts_with("\x89PNG");
  ByteReader reader(data);
  reader.take(has_head ? kDepthHeadBytes : 0);
  const SensorImage image = decode_sensor_image("its image", MappedFile::holding(std::string(reader.rest())));
  const bool is_inverse = has_head && format.starts_with("32fc1") && image.format == PixelFormat::grey16;
  return is_inverse ? from_inverse_depths(image, ByteReader(data)) : image;
}

void write_raw_image(WireWriter& wire, const SensorImage& image) {
  wire.count(image.height)
      .count(image.width)
      .text(std::array{"mono8", "mono16", "rgb8", "rgb16", "32FC1"}.at(static_cast<std::size_t>(image.format)))
      .number(false)
      .count(image.width * sense::pixel_bytes(image.format))
      .bytes(image.bytes.data(), image.bytes.size());
}

SensorImage decode_sensor_image(const Path& name, const MappedFile& contents) {
  const kernels::Profiled profiled(kernels::Work::files);
  if (std::optional<GreyPixels> plain = decode_grey_png(contents.bytes())) {
    swap_bytes(plain->bytes, plain->shape.bits / 8);
    return {plain->shape.width, plain->shape.height, plain->shape.bits == 8 ? PixelFormat::grey8 : PixelFormat::grey16,
            std::move(plain->bytes)};
  }
  SensorImage image = sense::sensor_image(read_all_rows(*open_image(name, contents)));
  if (image.format == PixelFormat::rgb8) return image;
  const std::vector<std::uint16_t> rgb = sense::samples_of<std::uint16_t>(image);
  std::vector<std::uint16_t> grey(rgb.size() / 3);
  for (std::size_t i = 0; i < grey.size(); ++i) {
    grey[i] = rgb[3 * i];
    if (grey[i] != rgb[3 * i + 1] || grey[i] != rgb[3 * i + 2]) return image;
  }
  return sense::sensor_image(image.width, image.height, PixelFormat::grey16, grey);
}

}  // namespace vestige::io
