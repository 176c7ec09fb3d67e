#include "host/io/rti/ptm.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "host/io/image/jpeg.h"
#include "host/io/rti/header_checks.h"
#include "host/io/rti/header_numbers.h"
#include "host/io/rti/mapped_rows.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"
#include "kernels/weave/weave.h"

namespace vestige::io {
namespace {

constexpr int kTerms = 6;

/// Our planes in the file's order. A block of an uncompressed file holds its planes' bytes side by side.
using Blocks = std::vector<std::vector<int>>;

Blocks blocks_of(Basis basis) {
  if (basis == Basis::lptm) return {{3, 4, 5, 6, 7, 8}, {0, 1, 2}};
  return {{0, 3, 6, 9, 12, 15}, {1, 4, 7, 10, 13, 16}, {2, 5, 8, 11, 14, 17}};
}

std::vector<int> joined(const Blocks& blocks) {
  std::vector<int> planes;
  for (const std::vector<int>& block : blocks) planes.insert(planes.end(), block.begin(), block.end());
  return planes;
}

/// The planes that have the scale of `term`.
std::vector<int> planes_of_term(Basis basis, int term) {
  return basis == Basis::lptm ? std::vector{3 + term} : std::vector{3 * term, 3 * term + 1, 3 * term + 2};
}

/// The file's rows run from the bottom up.
void unpack_plane(const std::uint8_t* from, std::size_t step, Relightable& image, int plane) {
  const ImageShape shape = image.shape();
  const rti::PlaneCopier copy;
  for (int y = shape.height - 1; y >= 0; --y, from += step * shape.width)
    copy(from, step, rti::plane_of(image, plane) + y * shape.row_bytes(), 3, shape.width);
}

std::vector<StoredPlane> uncompressed_planes(std::string_view body, const Blocks& blocks, ImageShape shape) {
  std::vector<StoredPlane> planes(joined(blocks).size());
  const char* end = body.data();
  for (const std::vector<int>& block : blocks) {
    const std::ptrdiff_t row_bytes = std::ssize(block) * shape.width;
    end += row_bytes * shape.height;
    for (std::size_t i = 0; i < block.size(); ++i)
      planes[block[i]] = {end - row_bytes + i, std::ssize(block), -row_bytes};
  }
  return planes;
}

struct JpegPlane {
  std::unique_ptr<RowReader> jpeg;
  std::string_view corrections;
  double turn = 0;
  int reference = -1;
  bool inverts_reference = false;
  std::vector<std::uint8_t> bytes;
  bool is_finished = false;
};

std::vector<JpegPlane> open_jpeg_planes(const Path& file, const MappedFile& contents, Lines& lines, std::size_t count,
                                        ImageShape shape) {
  read_header_numbers(file, lines, 1, "the JPEG quality");
  const std::vector<double> transforms = read_header_numbers(file, lines, count, "the planes' transforms");
  const std::vector<double> motions = read_header_numbers(file, lines, 2 * count, "the motion vectors");
  const std::vector<double> turns = read_header_numbers(file, lines, count, "the planes' order");
  const std::vector<double> references = read_header_numbers(file, lines, count, "the reference planes");
  const std::vector<double> sizes = read_header_numbers(file, lines, 2 * count, "the planes' sizes");
  std::string_view body = lines.rest();
  const auto take = [&](double size) {
    if (!(size >= 0 && size <= static_cast<double>(body.size())))
      fail(file, "is cut off: its planes are longer than the file; copy it again");
    const std::string_view part = body.substr(0, static_cast<std::size_t>(size));
    body.remove_prefix(part.size());
    return part;
  };
  std::vector<JpegPlane> planes(count);
  for (std::size_t i = 0; i < count; ++i) {
    if (transforms[i] != 0 && transforms[i] != 1 && (motions[i] != 0 || motions[count + i] != 0))
      fail(file, "uses motion compensation, which is not read; save it uncompressed");
    if (!(references[i] >= -1 && references[i] < static_cast<double>(count)) || !std::isfinite(turns[i]))
      fail(file, "is damaged: a plane is predicted from one that does not exist");
    planes[i] = {.jpeg = open_jpeg(file, contents.part(take(sizes[i]))),
                 .corrections = take(sizes[count + i]),
                 .turn = turns[i],
                 .reference = static_cast<int>(references[i]),
                 .inverts_reference = transforms[i] == 1 || transforms[i] == 3};
    if (planes[i].jpeg->shape() != shape)
      fail(file, fmt::format("its header claims {} x {} pixels, but its planes have another size", shape.width,
                             shape.height));
  }
  return planes;
}

void finish_plane(const Path& file, JpegPlane& plane, const std::vector<JpegPlane>& planes) {
  constexpr std::size_t kCorrectionBytes = 5;
  if (plane.reference >= 0) {
    const JpegPlane& reference = planes[plane.reference];
    if (!reference.is_finished) fail(file, "is damaged: a plane is predicted from one that comes after it");
    for (std::size_t i = 0; i < plane.bytes.size(); ++i)
      plane.bytes[i] += (plane.inverts_reference ? 255 - reference.bytes[i] : reference.bytes[i]) - 128;
  }
  for (std::string_view rest = plane.corrections; rest.size() >= kCorrectionBytes;
       rest.remove_prefix(kCorrectionBytes)) {
    std::size_t pixel = 0;
    for (const char byte : rest.substr(0, 4)) pixel = pixel << 8 | static_cast<std::uint8_t>(byte);
    if (pixel >= plane.bytes.size()) fail(file, "is damaged: it corrects a pixel outside the picture");
    plane.bytes[pixel] = rest[4];
  }
  plane.is_finished = true;
}

Relightable read_compressed(const Path& file, const MappedFile& contents, Lines& lines, Basis basis, ImageShape shape) {
  const std::vector<int> ours = joined(blocks_of(basis));
  std::vector<JpegPlane> planes = open_jpeg_planes(file, contents, lines, ours.size(), shape);
  kernels::parallel_each(planes.size(), [&](std::size_t i) {
    const Image grey = read_all_rows(*planes[i].jpeg);
    planes[i].bytes.resize(shape.pixels());
    rti::PlaneCopier()(grey.bytes.data(), 3, planes[i].bytes.data(), 1, shape.pixels());
  });
  std::vector<std::size_t> order(planes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return planes[i].turn; });
  Relightable image = rti::make_relightable(basis, shape.width, shape.height);
  for (const std::size_t i : order) {
    finish_plane(file, planes[i], planes);
    unpack_plane(planes[i].bytes.data(), 1, image, ours[i]);
  }
  return image;
}

/// The header's two lines of numbers, and how each of our planes gets to them.
std::pair<std::string, std::vector<rti::PlaneCopier>> file_scales(Relightable header) {
  std::vector<rti::PlaneCopier> copiers(std::size_t{3} * layer_count(header.basis));
  if (header.basis == Basis::lptm) {
    // The file's colour has no scale, so ours goes into the terms.
    double gain = 1e-6;
    for (const PlaneScale& color : header.layers[0].scales) gain = std::max(gain, color.value_of(255) / 255);
    for (int plane = 0; plane < 3; ++plane) copiers[plane] = rti::PlaneCopier(rti::scale_of(header, plane), {gain, 0});
    for (int plane = 3; plane < 9; ++plane) rti::scale_of(header, plane).scale *= gain;
  }
  std::string scales;
  std::string biases;
  for (int term = 0; term < kTerms; ++term) {
    std::vector<PlaneScale> own;
    for (const int plane : planes_of_term(header.basis, term)) own.push_back(rti::scale_of(header, plane));
    const PlaneScale common = rti::common_scale(own);
    for (const int plane : planes_of_term(header.basis, term))
      copiers[plane] = rti::PlaneCopier(rti::scale_of(header, plane), common);
    const char end = term + 1 < kTerms ? ' ' : '\n';
    scales += fmt::format("{:.9f}{}", common.scale, end);
    biases += fmt::format("{}{}", std::lround(common.bias), end);
  }
  return {scales + biases, std::move(copiers)};
}

}  // namespace

std::unique_ptr<rti::RelightableRows> open_ptm(const Path& file, const MappedFile& contents) {
  Lines lines(contents.bytes());
  const std::string_view version = lines.next().value_or("");
  if (version != "PTM_1.1" && version != "PTM_1.2") fail(file, 1, in_quotes(version) + " is not PTM_1.1 or PTM_1.2");
  const std::string_view format = lines.next().value_or("");
  const bool compressed = format == "PTM_FORMAT_JPEG_RGB" || format == "PTM_FORMAT_JPEG_LRGB";
  if (!compressed && format != "PTM_FORMAT_RGB" && format != "PTM_FORMAT_LRGB")
    fail(file, 2, in_quotes(format) + " is not read; the formats that are: RGB, LRGB, JPEG_RGB and JPEG_LRGB");
  const Basis basis = format.ends_with("LRGB") ? Basis::lptm : Basis::ptm;
  const std::vector<double> size = read_header_numbers(file, lines, 2, "the width and the height");
  const std::vector<double> scales =
      read_header_numbers(file, lines, std::size_t{2} * kTerms, "the scales and the biases");
  check_body_size(file, size[0], size[1], compressed ? 0 : 3 * layer_count(basis), lines.rest().size());
  const ImageShape shape{static_cast<int>(size[0]), static_cast<int>(size[1]), 8};

  Relightable image =
      compressed ? read_compressed(file, contents, lines, basis, shape) : rti::make_relightable(basis, shape.width, 0);
  for (int term = 0; term < kTerms; ++term) {
    for (const int plane : planes_of_term(basis, term))
      rti::scale_of(image, plane) = {scales[term], scales[kTerms + term]};
  }
  if (compressed) return rti::rows_owning(std::move(image));
  const bool is_one_block = version == "PTM_1.1" && basis == Basis::lptm;
  return mapped_rows(
      contents, std::move(image), shape.height,
      uncompressed_planes(lines.rest(), is_one_block ? Blocks{joined(blocks_of(basis))} : blocks_of(basis), shape));
}

void write_ptm(const Path& file, const rti::RelightableRows& image) {
  const kernels::Profiled profiled(kernels::Work::files);
  const ImageShape shape = image.shape();
  const Basis basis = image.header().basis;
  const auto scaling = file_scales(image.header());
  const std::string header = fmt::format("PTM_1.2\nPTM_FORMAT_{}\n{}\n{}\n{}", basis == Basis::lptm ? "LRGB" : "RGB",
                                         shape.width, shape.height, scaling.first);
  OutputFile out(file);
  out.write(header);
  const Blocks blocks = blocks_of(basis);
  const bool is_plain = basis == Basis::ptm && std::ranges::all_of(scaling.second, &rti::PlaneCopier::changes_nothing);
  std::vector<std::vector<std::uint8_t>> bytes(blocks.size());
  image.for_each_band([&](int first_row, const Relightable& band) {
    const int rows = band.shape().height;
    for (std::size_t b = 0; b < blocks.size(); ++b) bytes[b].resize(band.shape().pixels() * blocks[b].size());
    kernels::parallel_each(rows, [&](std::size_t y) {
      const auto from = [&](int plane) { return rti::plane_of(band, plane) + y * shape.row_bytes(); };
      const auto to = [&](std::size_t b) { return &bytes[b][(rows - 1 - y) * blocks[b].size() * shape.width]; };
      if (is_plain) {
        return kernels::weave_terms({from(0), from(3), from(6), from(9), from(12), from(15)}, shape.width,
                                    {to(0), to(1), to(2)});
      }
      for (std::size_t b = 0; b < blocks.size(); ++b) {
        for (std::size_t i = 0; i < blocks[b].size(); ++i)
          scaling.second[blocks[b][i]](from(blocks[b][i]), 3, to(b) + i, blocks[b].size(), shape.width);
      }
    });
    std::size_t block_start = header.size();
    for (const std::vector<std::uint8_t>& block : bytes) {
      const std::size_t row_bytes = block.size() / rows;
      out.seek(block_start + (shape.height - first_row - rows) * row_bytes);
      out.write(block.data(), block.size());
      block_start += row_bytes * shape.height;
    }
  });
  out.close();
}

}  // namespace vestige::io
