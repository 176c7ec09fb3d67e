#include "host/io/rti/viewer_page.h"

#include <algorithm>
#include <cmath>

#include "host/base/data_url.h"
#include "host/base/text.h"
#include "host/io/image/png.h"

namespace vestige::io {
namespace {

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

Relightable read_viewer(const Path& file, const MappedFile& contents) {
  std::string_view html = contents.bytes();
  const std::string_view figure = next_tag(html, kViewerFigure);
  if (figure.empty()) fail(file, "is not a page of Vestige's with a relightable image");
  const auto* basis = std::ranges::find(kBases, attribute(figure, "data-basis"), name_of);
  if (attribute(figure, "data-format") != "1" || basis == kBases.end())
    fail(file, "was written by a newer Vestige; update this one");
  Relightable image{.basis = *basis};
  html = html.substr(0, html.find("</figure>"));
  for (int k = 0; k < layer_count(image.basis); ++k) {
    const ImageShape shape = image.layers.emplace_back(read_layer(file, next_tag(html, kViewerLayer))).bytes.shape;
    if (shape != image.shape() || shape.bits != 8) fail(file, "is damaged: its layers differ in size or depth");
  }
  return image;
}

}  // namespace vestige::io
