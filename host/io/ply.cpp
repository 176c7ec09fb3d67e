#include "host/io/ply.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "host/io/point_fields.h"
#include "host/io/text.h"

namespace vestige::io {
namespace {

constexpr const char* kPlyColors = "property uchar red\nproperty uchar green\nproperty uchar blue\n";

struct Element {
  std::string name;
  std::size_t count = 0;
  std::vector<Field> fields;
  std::vector<std::optional<ScalarType>> list_lengths;  // For each field that is a list.
};

struct PlyHeader {
  std::string format;
  std::vector<Element> elements;
};

std::optional<ScalarType> scalar_type(std::string_view name, bool big_endian) {
  using enum ScalarType::Kind;
  static const std::map<std::string_view, ScalarType> kTypes = {{"char", {signed_integer, 1}},
                                                                {"int8", {signed_integer, 1}},
                                                                {"uchar", {unsigned_integer, 1}},
                                                                {"uint8", {unsigned_integer, 1}},
                                                                {"short", {signed_integer, 2}},
                                                                {"int16", {signed_integer, 2}},
                                                                {"ushort", {unsigned_integer, 2}},
                                                                {"uint16", {unsigned_integer, 2}},
                                                                {"int", {signed_integer, 4}},
                                                                {"int32", {signed_integer, 4}},
                                                                {"uint", {unsigned_integer, 4}},
                                                                {"uint32", {unsigned_integer, 4}},
                                                                {"float", {real, 4}},
                                                                {"float32", {real, 4}},
                                                                {"double", {real, 8}},
                                                                {"float64", {real, 8}}};
  const auto found = kTypes.find(name);
  if (found == kTypes.end()) return std::nullopt;
  return ScalarType{found->second.kind, found->second.bytes, big_endian};
}

bool add_property(const std::vector<std::string_view>& words, PlyHeader& header) {
  const bool big_endian = header.format == "binary_big_endian";
  const bool is_list = words.size() == 5 && words[1] == "list";
  if (header.elements.empty() || (words.size() != 3 && !is_list)) return false;
  const auto type = scalar_type(words[words.size() - 2], big_endian);
  const auto length = is_list ? scalar_type(words[2], big_endian) : std::nullopt;
  if (!type || (is_list && !length)) return false;
  header.elements.back().fields.push_back({std::string(words.back()), *type});
  header.elements.back().list_lengths.push_back(length);
  return true;
}

PlyHeader read_ply_header(const Path& file, Lines& lines) {
  if (lower_case(lines.next().value_or("")) != "ply") fail(file, "is not a PLY file: it does not start with 'ply'");
  PlyHeader header;
  while (const auto line = lines.next()) {
    const std::string lower = lower_case(*line);
    const std::vector<std::string_view> words = split(lower);
    if (words.empty() || words[0] == "comment" || words[0] == "obj_info") continue;
    if (words[0] == "end_header" && !header.format.empty()) return header;
    if (words[0] == "format" && words.size() > 1 &&
        (words[1] == "ascii" || words[1] == "binary_little_endian" || words[1] == "binary_big_endian")) {
      header.format = words[1];
    } else if (words[0] == "element" && words.size() == 3 && parse_count(words[2])) {
      header.elements.push_back({std::string(words[1]), *parse_count(words[2])});
    } else if (words[0] != "property" || !add_property(words, header)) {
      fail(file, lines.number(), in_quotes(*line) + " is not a valid PLY header line");
    }
  }
  fail(file, "is cut off in its header; copy or export it again");
}

/// The values after the header, one at a time.
class Body {
 public:
  Body(const Path& file, bool ascii, Lines lines) : file_(file), ascii_(ascii), lines_(lines), binary_(lines.rest()) {}

  /// Lists are skipped, and leave their length as their value.
  void read_record(const Element& element, std::vector<double>& values) {
    words_.clear();
    word_ = 0;
    while (ascii_ && words_.empty()) {
      const auto line = lines_.next();
      if (!line) fail_cut_off(element);
      words_ = split(*line);
    }
    for (std::size_t i = 0; i < element.fields.size(); ++i) {
      values[i] = next(element, element.list_lengths[i].value_or(element.fields[i].type));
      const auto items =
          static_cast<std::size_t>(element.list_lengths[i] && values[i] > 0 ? std::min(values[i], 1e15) : 0);
      for (std::size_t item = 0; item < items; ++item) next(element, element.fields[i].type);
    }
  }

 private:
  [[noreturn]] void fail_cut_off(const Element& element) const {
    fail(file_, fmt::format("is cut off: its header promises {} of {}; copy or export it again", element.count,
                            in_quotes(element.name)));
  }

  double next(const Element& element, const ScalarType& type) {
    if (ascii_) {
      const auto value = word_ < words_.size() ? parse_number(words_[word_++]) : std::nullopt;
      if (!value) fail(file_, lines_.number(), fmt::format("expected {} numbers", element.fields.size()));
      return *value;
    }
    if (binary_.size() < type.bytes) fail_cut_off(element);
    const double value = type.read(binary_.data());
    binary_.remove_prefix(type.bytes);
    return value;
  }

  const Path& file_;
  bool ascii_;
  Lines lines_;
  std::string_view binary_;
  std::vector<std::string_view> words_;
  std::size_t word_ = 0;
};

}  // namespace

bool ply_has_faces(const Path& file) {
  const TextOrBinaryFile contents(file);
  Lines lines(contents.bytes());
  return std::ranges::any_of(read_ply_header(file, lines).elements,
                             [](const Element& element) { return element.name == "face" && element.count > 0; });
}

CloudFile read_ply_cloud(const Path& file) {
  const TextOrBinaryFile contents(file);
  Lines lines(contents.bytes());
  const PlyHeader header = read_ply_header(file, lines);
  Body body(file, header.format == "ascii", lines);
  for (const Element& element : header.elements) {
    std::optional<PointCollector> collector;
    if (element.name == "vertex") {
      collector.emplace(file, element.fields);
      collector->reserve(std::min(element.count, contents.bytes().size() / 12));
    }
    std::vector<double> values(element.fields.size());
    for (std::size_t i = 0; i < element.count && !values.empty(); ++i) {
      body.read_record(element, values);
      if (collector) collector->add(values);
    }
    if (collector) return std::move(*collector).finish();
  }
  fail(file, "has no vertex element");
}

std::unique_ptr<CloudWriter> ply_writer(const Path& file, const CloudLayout& layout) {
  return record_writer(
      file,
      fmt::format("ply\nformat binary_little_endian 1.0\nelement vertex {0}\nproperty {1} x\nproperty {1} y\n"
                  "property {1} z\n{2}{3}end_header\n",
                  layout.points, layout.allows_floats ? "float" : "double",
                  layout.has_intensity ? "property float intensity\n" : "", layout.has_colors ? kPlyColors : ""),
      [=](const PointRecord& point, std::string& bytes) {
        put_position(bytes, point.position_m, layout.allows_floats);
        if (layout.has_intensity) put(bytes, point.intensity);
        if (layout.has_colors) put(bytes, point.color);
      });
}

void write_ply_mesh(const Path& file, const Mesh& mesh) {
  OutputFile out(file);
  out.write(fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty double x\nproperty double y\nproperty double "
      "z\n{}element face {}\nproperty list uchar int vertex_indices\nend_header\n",
      mesh.vertices_m.size(), mesh.colors.empty() ? "" : kPlyColors, mesh.triangles.size()));
  for (std::size_t i = 0; i < mesh.vertices_m.size(); ++i) {
    out.write(mesh.vertices_m[i].data(), sizeof(Vector3));
    if (!mesh.colors.empty()) out.write(mesh.colors[i].data(), sizeof(Rgb));
  }
  for (const auto& triangle : mesh.triangles) {
    out.write("\3");
    out.write(triangle.data(), sizeof triangle);
  }
  out.close();
}

}  // namespace vestige::io
