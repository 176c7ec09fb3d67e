#include "host/io/rti/relight_web.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <numeric>

#include "host/base/text.h"
#include "host/io/image/jpeg.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

using Json = nlohmann::ordered_json;

/// Our plane for each of the folder's, whose PTM terms run 1, u, v, u^2, uv, v^2.
std::vector<int> our_planes(Basis basis) {
  constexpr std::array kOurTerm = {5, 3, 4, 0, 2, 1};
  std::vector<int> planes(std::size_t{3} * layer_count(basis));
  std::iota(planes.begin(), planes.end(), 0);
  for (int& plane : planes) {
    if (basis == Basis::ptm) plane = 3 * kOurTerm.at(plane / 3) + plane % 3;
    if (basis == Basis::lptm && plane >= 3) plane = 3 + kOurTerm.at(plane - 3);
  }
  return planes;
}

const char* type_of(Basis basis) { return basis == Basis::ptm || basis == Basis::lptm ? "ptm" : "hsh"; }
const char* colorspace_of(Basis basis) { return basis == Basis::lptm ? "lrgb" : "rgb"; }
Path plane_name(std::size_t layer, std::string_view format = "jpg") {
  return fmt::format("plane_{}.{}", layer, format);
}

Basis basis_in(const Path& file, const Json& info) {
  const std::string type = info.at("type") == "lptm" ? "ptm" : info.at("type").get<std::string>();
  const std::string colorspace = info.value("colorspace", "rgb");
  const double planes = info.at("nplanes");
  for (const Basis basis : kBases) {
    if (type == type_of(basis) && colorspace == colorspace_of(basis) && planes == 3 * layer_count(basis)) return basis;
  }
  fail(file, fmt::format("is {} in {} with {} planes, which is not read; export it as PTM or HSH", in_quotes(type),
                         in_quotes(colorspace), planes));
}

Relightable read_folder(const Path& file, const Json& info) {
  Relightable image{.basis = basis_in(file, info), .linear = info.value("colorprofile", "sRGB") == "RGB"};
  const std::vector<int> planes = our_planes(image.basis);
  const std::string_view format = info.value("format", "jpg") == "png" ? "png" : "jpg";
  std::vector<std::unique_ptr<RowReader>> layers;
  for (std::size_t k = 0; k < planes.size() / 3; ++k) {
    const Path layer = file.parent_path() / plane_name(k, format);
    if (!std::filesystem::exists(layer))
      fail(layer, "is missing; a folder of tiles is not read, so export plain images");
    const ImageShape shape = layers.emplace_back(open_image(layer))->shape();
    if (shape.bits != 8 || info.at("width") != shape.width || info.at("height") != shape.height)
      fail(file,
           fmt::format("claims {} x {} pixels at 8 bits, but {} has {} x {} at {}", info.at("width").dump(),
                       info.at("height").dump(), layer.filename().string(), shape.width, shape.height, shape.bits));
  }
  const ImageShape shape = layers.front()->shape();
  image.layers = rti::make_relightable(image.basis, shape.width, shape.height).layers;
  const Json& material = info.at("materials").at(0);
  for (std::size_t i = 0; i < planes.size(); ++i)
    rti::scale_of(image, planes[i]) = {material.at("scale").at(i).get<double>(),
                                       255 * material.at("bias").at(i).get<double>()};
  kernels::parallel_each(layers.size(), [&](std::size_t k) {
    const Image layer = read_all_rows(*layers[k]);
    for (int channel = 0; channel < 3; ++channel)
      rti::PlaneCopier()(&layer.bytes[channel], 3, rti::plane_of(image, planes[3 * k + channel]), 3, shape.pixels());
  });
  return image;
}

}  // namespace

Relightable read_relight_web(const Path& info_file) {
  try {
    return read_folder(info_file, Json::parse(read_text(info_file)));
  } catch (const Json::exception& error) {
    const std::string_view cause = error.what();
    fail(info_file, fmt::format("is not as relight writes it ({})", cause.substr(cause.find(' ') + 1)));
  }
}

void write_relight_web(const Path& folder, const rti::RelightableRows& image, int jpeg_quality) {
  const kernels::Profiled profiled(kernels::Work::files);
  const ImageShape shape = image.shape();
  const Relightable header = image.header();
  const std::vector<int> planes = our_planes(header.basis);
  Json material;
  for (const int plane : planes) {
    material["scale"].push_back(rti::scale_of(header, plane).scale);
    material["bias"].push_back(rti::scale_of(header, plane).bias / 255);
  }
  const Json info = {{"width", shape.width},
                     {"height", shape.height},
                     {"format", "jpg"},
                     {"type", type_of(header.basis)},
                     {"colorspace", colorspace_of(header.basis)},
                     {"colorprofile", header.linear ? "RGB" : "sRGB"},
                     {"nplanes", planes.size()},
                     {"quality", jpeg_quality},
                     {"materials", Json::array({material})}};
  write_file(folder / "info.json", info.dump(1) + "\n");

  std::vector<std::unique_ptr<RowWriter>> layers;
  for (std::size_t k = 0; k < header.layers.size(); ++k) {
    // Three unrelated terms would lose more as brightness and colour.
    const JpegChannels channels = header.basis == Basis::lptm ? JpegChannels::apart : JpegChannels::color;
    layers.push_back(jpeg_writer(shape, jpeg_quality, channels, file_sink(folder / plane_name(k))));
  }
  image.for_each_band([&](int /*first_row*/, const Relightable& band) {
    kernels::parallel_each(layers.size(), [&](std::size_t k) {
      Image layer(band.shape());
      for (int channel = 0; channel < 3; ++channel)
        rti::PlaneCopier()(rti::plane_of(band, planes[3 * k + channel]), 3, &layer.bytes[channel], 3,
                           layer.shape.pixels());
      layers[k]->write(layer);
    });
  });
}

std::vector<Path> relight_web_entries() {
  std::vector<Path> entries = {"info.json"};
  for (int k = 0; k < layer_count(Basis::hsh9); ++k) entries.push_back(plane_name(k));
  return entries;
}

}  // namespace vestige::io
