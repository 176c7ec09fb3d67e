#include "host/io/rti/hsh.h"

#include <fmt/core.h>

#include <cmath>

#include <cstring>

#include "host/io/rti/header_checks.h"
#include "host/io/rti/header_numbers.h"
#include "host/io/rti/mapped_rows.h"
#include "kernels/runtime/color.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

float float_at(std::string_view bytes, std::size_t index) {
  float value = 0;
  std::memcpy(&value, bytes.data() + index * sizeof value, sizeof value);
  return value;
}

/// A pixel holds all its red terms, then the green and the blue ones.
int slot_of(int plane, int terms) { return plane % 3 * terms + plane / 3; }

/// These are the coefficients themselves, on a scale of 0 to 1.
void read_floats(const Path& file, std::string_view body, Relightable& image) {
  const int terms = term_count(image.basis);
  kernels::parallel_each(std::size_t{3} * terms, [&](std::size_t index) {
    const int plane = static_cast<int>(index);
    const auto value = [&](std::size_t pixel) {
      return 255.0 * float_at(body, 3 * terms * pixel + slot_of(plane, terms));
    };
    double low = 0;
    double high = 0;
    for (std::size_t i = 0; i < image.shape().pixels(); ++i) {
      if (!std::isfinite(value(i))) fail(file, "has a coefficient that is not a number; fit it again");
      low = std::min(low, value(i));
      high = std::max(high, value(i));
    }
    const PlaneScale scale = rti::scale_of(image, plane) = rti::scale_for_range(low, high);
    for (std::size_t i = 0; i < image.shape().pixels(); ++i)
      rti::plane_of(image, plane)[3 * i] = kernels::to_byte(value(i) / scale.scale + scale.bias);
  });
}

}  // namespace

std::unique_ptr<rti::RelightableRows> open_hsh(const Path& file, const MappedFile& contents) {
  Lines lines(contents.bytes());
  while (lines.rest().starts_with('#')) lines.next();
  if (read_header_numbers(file, lines, 1, "the type")[0] != 3)
    fail(file, lines.number(), "only type 3, which is HSH, is read");
  const std::vector<double> size = read_header_numbers(file, lines, 3, "the width, the height and the channels");
  const std::vector<double> layout = read_header_numbers(file, lines, 3, "the terms, their layout and their size");
  if (size[2] != 3 || (layout[0] != 4 && layout[0] != 9 && layout[0] != 16) || (layout[2] != 1 && layout[2] != 4))
    fail(file, lines.number(), "only 3 channels with 4, 9 or 16 terms of 1 or 4 bytes are read");
  const int terms = static_cast<int>(layout[0]);
  const std::string_view scales = lines.rest().substr(0, 2 * sizeof(float) * terms);
  const std::string_view body = lines.rest().substr(scales.size());
  check_body_size(file, size[0], size[1], static_cast<std::size_t>(3 * terms * layout[2]), body.size());

  const auto width = static_cast<int>(size[0]), height = static_cast<int>(size[1]);
  const bool has_floats = layout[2] == 4;
  Relightable image = rti::make_relightable(terms == 4 ? Basis::hsh4 : (terms == 9 ? Basis::hsh9 : Basis::hsh16), width,
                                            has_floats ? height : 0);
  if (has_floats) {
    read_floats(file, body, image);
    return rti::rows_owning(std::move(image));
  }
  const std::ptrdiff_t pixel_bytes = std::ptrdiff_t{3} * terms;
  std::vector<StoredPlane> planes(pixel_bytes);
  for (int plane = 0; plane < pixel_bytes; ++plane) {
    const double scale = float_at(scales, plane / 3);
    const double offset = 255.0 * float_at(scales, terms + plane / 3);
    // A term without a range is its offset everywhere, which zeros and this scale say.
    rti::scale_of(image, plane) = scale == 0 ? PlaneScale{offset, -1} : PlaneScale{scale, -offset / scale};
    if (scale != 0) planes[plane] = {body.data() + slot_of(plane, terms), pixel_bytes, pixel_bytes * width};
  }
  return mapped_rows(contents, std::move(image), height, std::move(planes));
}

void write_hsh(const Path& file, const rti::RelightableRows& image) {
  const kernels::Profiled profiled(kernels::Work::files);
  const ImageShape shape = image.shape();
  const Relightable header = image.header();
  const int terms = term_count(header.basis);
  std::vector<float> scales(std::size_t{2} * terms);
  std::vector<rti::PlaneCopier> copiers;
  for (int term = 0; term < terms; ++term) {
    const auto& own = header.layers[term].scales;
    const PlaneScale common =
        own[0] == own[1] && own[0] == own[2] ? own[0] : rti::common_scale({own.begin(), own.end()});
    scales[term] = static_cast<float>(common.scale);
    scales[terms + term] = static_cast<float>(common.value_of(0) / 255);
    for (const PlaneScale& scale : own) copiers.emplace_back(scale, common);
  }
  OutputFile out(file);
  out.write(fmt::format("#HSH1.2\n3\n{} {} 3\n{} 2 1\n", shape.width, shape.height, terms));
  out.write(scales.data(), scales.size() * sizeof(float));
  const std::size_t row_bytes = shape.row_bytes() * terms;
  std::vector<std::uint8_t> bytes;
  image.for_each_band([&](int /*first_row*/, const Relightable& band) {
    bytes.resize(band.shape().height * row_bytes);
    kernels::parallel_each(band.shape().height, [&](std::size_t y) {
      for (int plane = 0; plane < 3 * terms; ++plane)
        copiers[plane](rti::plane_of(band, plane) + y * shape.row_bytes(), 3,
                       &bytes[y * row_bytes + slot_of(plane, terms)], copiers.size(), shape.width);
    });
    out.write(bytes.data(), bytes.size());
  });
  out.close();
}

}  // namespace vestige::io
