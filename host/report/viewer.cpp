#include "host/report/viewer.h"

#include <fmt/core.h>

#include <cmath>

#include "embedded/relight_js.h"
#include "embedded/viewer_js.h"
#include "host/report/html.h"
#include "host/io/image/jpeg.h"
#include "host/io/image/png.h"
#include "host/base/text.h"
#include "kernels/runtime/parallel.h"

namespace vestige::io {
namespace {

constexpr std::string_view kFigure = R"(<figure class="relight" )";
constexpr std::string_view kLayer = R"(<img hidden alt="" class="layer" )";

constexpr std::string_view kTools =
    R"(<div class="tools"><select aria-label="Mode"><option value="relight">Relight</option>)"
    R"(<option value="normals">Normals</option><option value="specular">Specular enhancement</option>)"
    R"(<option value="gain">Diffuse gain</option></select>)"
    R"(<input type="range" aria-label="Strength" title="Strength" min="0" max="1" step="0.01" value="0.5" hidden>)"
    R"(<button name="pan" aria-pressed="false">Pan</button><button name="out" aria-label="Zoom out">&minus;</button>)"
    R"(<button name="in" aria-label="Zoom in">+</button><button name="fit">Fit</button><button name="save">Save picture</button>)"
    R"(</div><figcaption><output></output><br>Light: drag, or arrow keys. Pan: the same with Shift, or two fingers. )"
    R"(Zoom: wheel, pinch, + and &minus;. M changes the mode, and S saves.</figcaption>)";

std::string_view attribute(std::string_view tag, const std::string& name) {
  const std::size_t start = tag.find(name + "=\"");
  if (start == std::string_view::npos) return {};
  tag.remove_prefix(start + name.size() + 2);
  return tag.substr(0, tag.find('"'));
}

/// The attributes of the next tag that starts so; nothing if there is none, or it is cut off.
std::string_view next_tag(std::string_view& html, std::string_view start) {
  html.remove_prefix(std::min(html.find(start), html.size()));
  const std::size_t end = html.find('>');
  if (end == std::string_view::npos) return {};
  const std::string_view tag = html.substr(0, end);
  html.remove_prefix(end);
  return tag;
}

RelightableLayer read_layer(const Path& file, std::string_view tag) {
  const std::vector<std::string_view> scales = split(attribute(tag, "data-scale"));
  const std::vector<std::string_view> biases = split(attribute(tag, "data-bias"));
  if (scales.size() != 3 || biases.size() != 3) fail(file, "is damaged or cut off: a layer is missing; copy it again");
  RelightableLayer layer{read_all_rows(*open_png(file, MappedFile::holding(bytes_of_data_url(attribute(tag, "src"))))),
                         {}};
  for (int i = 0; i < 3; ++i)
    layer.scales.at(i) = {parse_number(scales[i]).value_or(NAN), parse_number(biases[i]).value_or(NAN)};
  return layer;
}

}  // namespace

void write_viewer(const RelightableRows& image, const Image& normals, std::string_view label,
                  const std::function<void(std::string_view html)>& write) {
  const Relightable header = image.header();
  std::vector<std::string> pngs(header.layers.size());
  std::vector<std::unique_ptr<RowWriter>> writers;
  writers.reserve(pngs.size());
  for (std::string& png : pngs) writers.push_back(png_writer(image.shape(), string_sink(png)));
  image.for_each_band([&](int /*first_row*/, const Relightable& band) {
    kernels::parallel_each(writers.size(), [&](std::size_t k) { writers[k]->write(band.layers[k].bytes); });
  });

  write(fmt::format(
      R"({0}data-format="1" data-basis="{1}" data-name="{2}"><canvas tabindex="0" role="img" aria-label="{2}, under a light that you move"></canvas>{3})",
      kFigure, name_of(header.basis), escape_html(label), kTools));
  for (std::size_t k = 0; k < pngs.size(); ++k) {
    const auto& [a, b, c] = header.layers[k].scales;
    write(fmt::format(R"({}data-scale="{} {} {}" data-bias="{} {} {}" src=")", kLayer, a.scale, b.scale, c.scale,
                      a.bias, b.bias, c.bias));
    write(data_url("image/png", std::string(std::move(pngs[k]))));
    write(R"(">)");
  }
  write(fmt::format(R"(<img hidden alt="" class="normals" src="{}"></figure>)",
                    data_url("image/jpeg", encode_jpeg(normals, 96))));
}

std::string viewer_script() { return std::string(embedded::kRelightJs) + embedded::kViewerJs; }

Relightable read_viewer(const Path& file, const MappedFile& contents) {
  std::string_view html = contents.bytes();
  const std::string_view figure = next_tag(html, kFigure);
  if (figure.empty()) fail(file, "is not a page of Vestige's with a relightable image");
  const auto* basis = std::ranges::find(kBases, attribute(figure, "data-basis"), name_of);
  if (attribute(figure, "data-format") != "1" || basis == kBases.end())
    fail(file, "was written by a newer Vestige; update this one");
  Relightable image{.basis = *basis};
  html = html.substr(0, html.find("</figure>"));
  for (int k = 0; k < layer_count(image.basis); ++k) {
    const ImageShape shape = image.layers.emplace_back(read_layer(file, next_tag(html, kLayer))).bytes.shape;
    if (shape != image.shape() || shape.bits != 8) fail(file, "is damaged: its layers differ in size or depth");
  }
  return image;
}

}  // namespace vestige::io
