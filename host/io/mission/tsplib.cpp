#include "host/io/mission/tsplib.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "host/base/text.h"

namespace vestige::io {
namespace {

struct TspEntry {
  std::size_t line = 0;
  std::string value;  ///< In lower case.
  std::vector<std::pair<std::size_t, std::vector<double>>> rows;
};
using TspEntries = std::map<std::string, TspEntry>;

TspEntries read_tsp_entries(const Path& file) {
  constexpr double kLargest = 1e12;
  const std::string text = read_text(file, LegacyText::as_windows_1252);
  TspEntries entries;
  TspEntry* section = nullptr;
  Lines lines(text);
  while (const auto line = lines.next()) {
    const auto fields = split(*line);
    if (fields.empty() || line->starts_with('#')) continue;
    if (section != nullptr && parse_number(fields[0])) {
      std::vector<double>& row = section->rows.emplace_back(lines.number(), std::vector<double>()).second;
      for (const std::string_view field : fields) {
        if (!(std::abs(row.emplace_back(parse_number(field).value_or(NAN))) < kLargest))
          fail(file, lines.number(), in_quotes(field) + " is not a number below 1e12");
      }
      continue;
    }
    const std::size_t end = std::min(line->find_first_of(": \t"), line->size());
    const std::string key = lower_case(line->substr(0, end));
    if (key == "eof") break;
    if (key.ends_with("_section") && entries.contains(key)) fail(file, lines.number(), "this section is there twice");
    if (section != nullptr && !key.ends_with("_section") && line->find(':') == std::string_view::npos)
      fail(file, lines.number(), in_quotes(*line) + " is neither a row of numbers nor a keyword");
    const auto words = split(line->substr(end), ": \t");
    TspEntry& entry = entries[key] = {lines.number(), words.empty() ? "" : lower_case(words[0])};
    section = key.ends_with("_section") ? &entry : nullptr;
  }
  return entries;
}

const TspEntry& required_entry(const Path& file, const TspEntries& entries, const std::string& key) {
  const auto found = entries.find(lower_case(key));
  if (found == entries.end()) fail(file, "has no " + key + "; give a TSPLIB file of TYPE TSP");
  return found->second;
}

std::vector<Vector3> read_tsp_nodes(const Path& file, const TspEntry& section, std::size_t size, std::size_t axes) {
  if (section.rows.size() != size)
    fail(file, section.line, fmt::format("DIMENSION is {}, but {} places follow", size, section.rows.size()));
  const double first = std::ranges::any_of(section.rows, [](const auto& row) { return row.second[0] == 0; }) ? 0 : 1;
  std::vector<Vector3> places(size, Vector3::Constant(NAN));
  for (const auto& [line, row] : section.rows) {
    if (row.size() != axes + 1) fail(file, line, fmt::format("a place takes its number and {} coordinates", axes));
    const double index = row[0] - first;
    if (index < 0 || index >= static_cast<double>(size) || index != std::floor(index) ||
        !std::isnan(places[static_cast<std::size_t>(index)].x()))
      fail(file, line, fmt::format("number the places from 1 to {}, each once", size));
    places[static_cast<std::size_t>(index)] = {row[1], row[2], axes == 3 ? row[3] : 0};
  }
  return places;
}

/// From degrees and minutes as DDD.MM, with the format's own pi, on which the published optima rest.
double geo_distance_km(const Vector3& a, const Vector3& b) {
  const auto angle_rad = [](double x) { return 3.141592 * (std::trunc(x) + 5 * (x - std::trunc(x)) / 3) / 180; };
  const double q1 = std::cos(angle_rad(a.y()) - angle_rad(b.y()));
  const double q2 = std::cos(angle_rad(a.x()) - angle_rad(b.x()));
  const double q3 = std::cos(angle_rad(a.x()) + angle_rad(b.x()));
  return std::floor(6378.388 * std::acos(std::clamp(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1.0, 1.0)) + 1);
}

using TspMetric = double (*)(const Vector3&, const Vector3&);

TspMetric metric_named(std::string_view name) {
  using V = const Vector3&;
  if (name == "euc_2d" || name == "euc_3d") return [](V a, V b) { return std::round((a - b).norm()); };
  if (name == "man_2d" || name == "man_3d") return [](V a, V b) { return std::round((a - b).lpNorm<1>()); };
  if (name == "max_2d" || name == "max_3d") return [](V a, V b) { return std::round((a - b).cwiseAbs().maxCoeff()); };
  if (name == "ceil_2d") return [](V a, V b) { return std::ceil((a - b).norm()); };
  if (name == "att") return [](V a, V b) { return std::ceil(std::sqrt((a - b).squaredNorm() / 10)); };
  return name == "geo" ? geo_distance_km : nullptr;
}

std::vector<double> read_tsp_matrix(const Path& file, const TspEntries& entries, std::size_t size) {
  const TspEntry& format = required_entry(file, entries, "EDGE_WEIGHT_FORMAT");
  const TspEntry& section = required_entry(file, entries, "EDGE_WEIGHT_SECTION");
  const std::string_view name = format.value;
  const bool is_full = name == "full_matrix";
  if (!is_full &&
      !((name.starts_with("upper") || name.starts_with("lower")) && (name.ends_with("_row") || name.ends_with("_col"))))
    fail(file, format.line, in_quotes(name) + " is no format of a matrix");
  // The columns of one triangle are the rows of the other.
  const bool is_upper = name.starts_with("upper") == name.ends_with("_row");
  const std::size_t diagonal = name.find("diag") != std::string_view::npos ? 1 : 0;
  std::vector<double> given;
  for (const auto& [line, row] : section.rows) given.insert(given.end(), row.begin(), row.end());
  const std::size_t wanted = is_full ? size * size : size * (size - 1) / 2 + diagonal * size;
  if (given.size() != wanted)
    fail(file, section.line, fmt::format("{} weights must follow, not {}", wanted, given.size()));
  std::vector<double> matrix(size * size);
  for (std::size_t row = 0, next = 0; row < size; ++row) {
    const std::size_t end = is_full || is_upper ? size : row + diagonal;
    for (std::size_t column = !is_full && is_upper ? row + 1 - diagonal : 0; column < end; ++column, ++next) {
      if (is_full && given[next] != given[column * size + row])
        fail(file, section.line, "the matrix is not symmetric; only symmetric tours are solved");
      matrix[row * size + column] = matrix[column * size + row] = given[next];
    }
  }
  return matrix;
}

}  // namespace

TspInstance read_tsplib(const Path& file) {
  constexpr std::size_t kMostPlaces = 1'000'000;
  const TspEntries entries = read_tsp_entries(file);
  if (const auto type = entries.find("type"); type != entries.end() && type->second.value != "tsp")
    fail(file, type->second.line, "only TYPE TSP is solved, not " + in_quotes(type->second.value));
  if (const auto fixed = entries.find("fixed_edges_section"); fixed != entries.end())
    fail(file, fixed->second.line, "fixed edges are not kept; remove this section for a free tour");
  const TspEntry& dimension = required_entry(file, entries, "DIMENSION");
  const std::size_t size = parse_count(dimension.value).value_or(0);
  if (size == 0 || size > kMostPlaces) fail(file, dimension.line, "DIMENSION must be from 1 to 1000000");
  const TspEntry& weights = required_entry(file, entries, "EDGE_WEIGHT_TYPE");
  if (weights.value == "explicit") {
    return {static_cast<int>(size),
            [matrix = read_tsp_matrix(file, entries, size), size](int a, int b) { return matrix[a * size + b]; }};
  }
  const TspMetric metric = metric_named(weights.value);
  if (metric == nullptr)
    fail(file, weights.line,
         in_quotes(weights.value) + " is not read; use EUC, MAN, MAX, CEIL_2D, ATT, GEO or EXPLICIT");
  const std::vector<Vector3> places = read_tsp_nodes(file, required_entry(file, entries, "NODE_COORD_SECTION"), size,
                                                     weights.value.ends_with("3d") ? 3 : 2);
  return {static_cast<int>(size), [places, metric](int a, int b) { return metric(places[a], places[b]); }, places};
}

}  // namespace vestige::io
