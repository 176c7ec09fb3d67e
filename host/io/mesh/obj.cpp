#include "host/io/mesh/obj.h"

#include "host/base/text.h"
#include "host/io/cloud/point_fields.h"
#include "host/io/mesh/polygons.h"

namespace vestige::io {
namespace {

/// Without its comment, and with the lines that a backslash joins to it.
std::vector<std::string_view> next_statement(Lines& lines) {
  std::vector<std::string_view> words;
  while (const auto line = lines.next()) {
    if (line->empty()) continue;
    std::vector<std::string_view> more = split(line->substr(0, line->find('#')), " \t\\");
    if (words.empty()) words.swap(more);
    words.insert(words.end(), more.begin(), more.end());
    const bool has_numbers = !words.empty() && words[0].size() == 1;  // Elsewhere it may end a folder's name.
    if (!words.empty() && !(has_numbers && line->ends_with('\\'))) break;
  }
  return words;
}

}  // namespace

Mesh read_obj(const Path& file) {
  const std::string text = read_text(file, LegacyText::as_windows_1252);
  Lines lines(text);
  const ScalarType real = {ScalarType::Kind::real, 8};
  PointCollector vertices(file, {{"x", real}, {"y", real}, {"z", real}, {"r", real}, {"g", real}, {"b", real}});
  double vertex_count = 0;
  bool has_colors = true;
  Polygons faces;
  std::vector<double> numbers;
  for (auto words = next_statement(lines); !words.empty(); words = next_statement(lines)) {
    const std::string kind = lower_case(words[0]);
    if (kind != "v" && kind != "f") continue;
    numbers.clear();
    for (const std::string_view word : std::span(words).subspan(1)) {
      const auto number = parse_number(kind == "f" ? word.substr(0, word.find('/')) : word);
      if (!number) fail(file, lines.number(), "expected a number, not " + in_quotes(word));
      numbers.push_back(*number);
    }
    if (kind == "f") {
      // Vertices count from 1, or back from the last one so far.
      for (double& corner : numbers) corner += corner < 0 ? vertex_count : -1;
      faces.add(numbers);
      continue;
    }
    if (numbers.size() < 3) fail(file, lines.number(), "a vertex needs x, y and z");
    has_colors = has_colors && numbers.size() >= 6;
    numbers.resize(6);
    vertices.keep(numbers);
    ++vertex_count;
  }
  Cloud cloud = std::move(vertices).finish().cloud;
  Mesh mesh{std::move(cloud.points_m)};
  if (has_colors) mesh.colors = std::move(cloud.colors);
  mesh.triangles = faces.triangles(file, mesh.vertices_m);
  return mesh;
}

}  // namespace vestige::io
