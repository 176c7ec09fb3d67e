#include "host/io/pose/control_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/base/table_head.h"

namespace vestige::io {
namespace {

using Kind = ControlPoint::Kind;

constexpr std::size_t kMostColumns = 100;
constexpr std::string_view kCheckWords = "check chk checkpoint kontrolle kontrollpunkt controle verifica";

std::string letters_of(std::string_view text) { return fmt::format("{}", fmt::join(words_of(text), "")); }

std::optional<Kind> kind_named(const std::string& word) {
  constexpr std::pair<Kind, std::string_view> kKinds[] = {
      {Kind::station, "station setup standpunkt estacion stazione"},
      {Kind::picked, "picked pick point"},
      {Kind::target, "target ziel cible"},
      {Kind::sphere, "sphere ball kugel esfera sfera"},
      {Kind::chequer, "chequer checker chequerboard checkerboard chessboard bw schachbrett damier"}};
  for (const auto& [kind, words] : kKinds) {
    if (is_one_of(word, words)) return kind;
  }
  return std::nullopt;
}

/// The meaning of a column that only a control file has.
std::string_view own_meaning(const Heading& heading) {
  constexpr std::pair<std::string_view, std::string_view> kColumns[] = {
      {"kind", "kind type typ art tipo"},
      {"role", "role use usage"},
      {"check", kCheckWords},
      {"sigma", "sigma sd std stddev accuracy genauigkeit"},
      {"instrument", "instrumentheight hi ih instrumentenhohe scannerheight"},
      {"yaw", "yaw"},
      {"scan_x", "scanx xscan localx xlocal"},
      {"scan_y", "scany yscan localy ylocal"},
      {"scan_z", "scanz zscan localz zlocal"},
      {"scan", "scan scanname file"}};
  std::vector<std::string> words = words_of(heading.text);
  if (heading.unit != nullptr && words.size() > 1) words.pop_back();
  const std::string letters = fmt::format("{}", fmt::join(words, ""));
  const auto* found =
      std::ranges::find_if(kColumns, [&](const auto& column) { return is_one_of(letters, column.second); });
  return found == std::end(kColumns) ? "" : found->first;
}

class ControlTable {
 public:
  ControlTable(const Path& file, const Vector3& unit_m, std::vector<std::string>& warnings)
      : table_(file), rows_(table_.rows(3, warnings)), unit_m_(unit_m) {
    if (rows_.empty()) fail(file, "holds no control point; each row needs a name and three coordinates");
    // A column that is empty in most rows is one all the same.
    const std::size_t width =
        std::ranges::max(rows_, {}, [](const Table::Line& row) { return row.fields.size(); }).fields.size();
    if (width > kMostColumns) fail(file, "has too many columns for control points");
    if (rows_.size() > 10 * kMostControlPoints)
      fail(file, "has too many rows; a job takes 1,000 control points at most");
    for (Table::Line& row : rows_) row.fields.resize(width);
    TableHead head(table_, rows_);
    find_columns(head);
    std::vector<std::size_t> axes = {columns_["x"], columns_["y"], columns_["z"]};
    const std::vector<double> stated_m = head.metres_per_unit(axes);
    for (int axis = 0; axis < 3; ++axis) {
      if (stated_m[axis] != 1 || headings_[axes[axis]].unit != nullptr) unit_m_[axis] = stated_m[axis];
    }
    add_warnings(file, head.warnings, warnings);
  }

  [[nodiscard]] const std::vector<Table::Line>& rows() const { return rows_; }

  [[nodiscard]] std::string text(const Table::Line& row, std::string_view meaning) const {
    const auto column = columns_.find(meaning);
    return column != columns_.end() ? row.fields[column->second] : "";
  }

  /// In the unit that its heading states, or else in `unit`.
  [[nodiscard]] std::optional<double> number(const Table::Line& row, std::string_view meaning, double unit,
                                             Unit::Of quantity = Unit::Of::length) const {
    if (text(row, meaning).empty()) return std::nullopt;
    const std::size_t column = columns_.at(meaning);
    const Unit* stated = headings_[column].unit;
    if (stated != nullptr && stated->quantity != quantity)
      fail(table_.file(), "the unit of " + in_quotes(headings_[column].text) + " does not suit it");
    return table_.number(row, column) * (stated != nullptr ? stated->size : unit);
  }

  [[nodiscard]] Vector3 position_m(const Table::Line& row) const {
    return unit_m_.cwiseProduct(Vector3{table_.number(row, columns_.at("x")), table_.number(row, columns_.at("y")),
                                        table_.number(row, columns_.at("z"))});
  }

  [[nodiscard]] const Vector3& unit_m() const { return unit_m_; }

 private:
  void find_columns(TableHead& head) {
    headings_ = head.columns();
    for (std::size_t i = 0; i < headings_.size(); ++i) {
      const std::string_view meaning = own_meaning(headings_[i]);
      if (!meaning.empty() && columns_.try_emplace(meaning, i).second) head.set_aside(i);
    }
    if (head.find("latitude") || head.find("longitude"))
      fail(table_.file(), "is in degrees; give the control as easting, northing and height");
    const auto [x, y, z] = head.find_axes();
    if (x && y && z) {
      columns_.insert({{"x", *x}, {"y", *y}, {"z", *z}});
    } else if (head.heading() || rows_[0].fields.size() < 4) {
      fail(table_.file(), "needs the columns name, x, y and z, or name, easting, northing and height");
    } else {
      columns_ = {{"name", 0}, {"x", 1}, {"y", 2}, {"z", 3}};
      head.warnings.emplace_back(
          "it has no heading, so its columns are taken for name, easting, northing and height; if they are not, add "
          "one");
    }
    for (const std::string_view meaning : {"name", "number", "file"}) {
      if (const auto column = head.find(meaning)) columns_.try_emplace("name", *column);
    }
    if (!columns_.contains("name") && columns_.contains("scan")) columns_["name"] = columns_["scan"];
    if (!columns_.contains("name") && std::min({columns_["x"], columns_["y"], columns_["z"]}) > 0) columns_["name"] = 0;
    for (std::size_t i = 0; i < headings_.size(); ++i) {
      if (std::ranges::count(columns_, i, &decltype(columns_)::value_type::second) > 0 ||
          headings_[i].meaning == "note")
        continue;
      head.warnings.push_back(fmt::format("column {}{} is not used", i + 1,
                                          !headings_[i].text.empty() ? ", " + in_quotes(headings_[i].text) + "," : ""));
    }
  }

  Table table_;
  std::vector<Table::Line> rows_;
  Vector3 unit_m_;
  std::vector<Heading> headings_;
  std::map<std::string_view, std::size_t> columns_;
};

/// Nothing for a station or a pick of a scan that is not in the job.
std::optional<ControlPoint> point_in(const ControlTable& table, const Table::Line& row, const std::string& place,
                                     const ScanFinder& find_scan) {
  ControlPoint point{.name = table.text(row, "name"), .position_m = table.position_m(row)};
  if (point.name.empty()) fail(place, "a control point needs a name");
  point.sigma_m = table.number(row, "sigma", table.unit_m().x()).value_or(point.sigma_m);
  point.yaw_rad = table.number(row, "yaw", radians(1), Unit::Of::angle);
  std::optional<Kind> kind;
  for (const std::string_view column : {"kind", "role"}) {
    const std::string word = letters_of(table.text(row, column));
    if (kind_named(word)) kind = kind_named(word);
    point.is_check = point.is_check || is_one_of(word, kCheckWords);
    if (!word.empty() && !kind_named(word) && !is_one_of(word, kCheckWords) && !is_one_of(word, "control gcp fixed")) {
      fail(place,
           fmt::format(
               "{} is not known; a kind is station, picked, target, sphere or chequer, and a role is control or check",
               in_quotes(table.text(row, column))));
    }
  }
  const std::string mark = letters_of(table.text(row, "check"));
  if (is_one_of(mark, "1 yes y true x check ja oui si")) {
    point.is_check = true;
  } else if (!mark.empty() && !is_one_of(mark, "0 no n false nein non")) {
    fail(place, "the column check takes yes or no, not " + in_quotes(table.text(row, "check")));
  }

  const std::array picked = {table.number(row, "scan_x", 1), table.number(row, "scan_y", 1),
                             table.number(row, "scan_z", 1)};
  const auto& [x, y, z] = picked;
  const std::string scan_name = table.text(row, "scan");
  const std::optional<std::size_t> scan = find_scan(scan_name.empty() ? point.name : scan_name);
  const bool is_picked = x || y || z;
  point.kind =
      is_picked ? Kind::picked
                : kind.value_or(scan || (!scan_name.empty() && scan_name != point.name) ? Kind::station : Kind::target);
  if (point.kind != Kind::station && point.kind != Kind::picked) return point;
  if (point.kind == Kind::picked && !(x && y && z && !scan_name.empty()))
    fail(place, "a picked point needs the columns scan, scan_x, scan_y and scan_z");
  if (!scan) return std::nullopt;
  if (x && y && z) {
    point.observations.push_back({*scan, {*x, *y, *z}});
  } else {
    point.observations.push_back(
        {*scan, {0, 0, -table.number(row, "instrument", table.unit_m().z()).value_or(0)}, 0.0005});
  }
  return point;
}

}  // namespace

std::vector<ControlPoint> read_control(const Path& file, const ScanFinder& find_scan,
                                       std::vector<std::string>& warnings, const Vector3& unit_m) {
  const ControlTable table(file, unit_m, warnings);
  std::vector<ControlPoint> points;
  for (const Table::Line& row : table.rows()) {
    const std::string place = fmt::format("{}:{}", file.string(), row.number);
    const std::optional<ControlPoint> point = point_in(table, row, place, find_scan);
    if (!point) {
      warnings.push_back(place + ": names no scan of this job, and is not used");
      continue;
    }
    const auto earlier = std::ranges::find(points, point->name, &ControlPoint::name);
    if (earlier == points.end()) {
      points.push_back(*point);
    } else if (earlier->kind == Kind::picked && point->kind == Kind::picked &&
               earlier->position_m == point->position_m && earlier->is_check == point->is_check) {
      earlier->observations.push_back(point->observations[0]);
    } else {
      fail(place,
           in_quotes(point->name) + " stands twice; only a picked point may, with the same coordinates and role");
    }
  }
  if (points.empty()) fail(file, "names none of the scans; a station has its scan's name");
  return points;
}

std::vector<PointPair> read_point_pairs(const Path& file, const ScanFinder& find_scan,
                                        std::vector<std::string>& warnings) {
  const Table table(file);
  const std::vector<Table::Line> rows = table.rows(6, warnings);
  if (rows.empty())
    fail(file, "holds no pair of points; each row is a scan, x, y and z, then another scan, x, y and z");
  TableHead head(table, rows);
  const std::vector<std::size_t> columns = {1, 2, 3, 5, 6, 7};
  for (std::size_t i = 0; i < columns.size() && columns[i] < head.columns().size(); ++i) {
    const Heading& heading = head.columns()[columns[i]];
    if (is_one_of(heading.meaning, "x y z") && heading.meaning[0] != "xyz"[i % 3])
      fail(file, fmt::format("column {} is {}; the order must be scan, x, y, z, scan, x, y, z", columns[i] + 1,
                             in_quotes(heading.text)));
  }
  const std::vector<double> units_m = head.metres_per_unit(columns);
  add_warnings(file, head.warnings, warnings);
  if (std::ranges::any_of(rows, [](const Table::Line& row) { return row.fields.size() > 8; }))
    warnings.push_back(file.string() + ": the cells after the eighth are not used");
  std::vector<PointPair> pairs;
  for (const Table::Line& row : rows) {
    const std::string place = fmt::format("{}:{}", file.string(), row.number);
    if (row.fields.size() < 8) fail(place, "needs eight cells: a scan, x, y and z, then another scan, x, y and z");
    const auto scan_at = [&](std::size_t column) {
      const std::optional<std::size_t> scan = find_scan(row.fields[column]);
      if (!scan) fail(place, in_quotes(row.fields[column]) + " is the name of none of the scans, or of several");
      return *scan;
    };
    Eigen::Vector<double, 6> both_m;
    for (int i = 0; i < 6; ++i) both_m[i] = table.number(row, columns[i]) * units_m[i];
    pairs.push_back({scan_at(0), scan_at(4), both_m.head<3>(), both_m.tail<3>()});
  }
  return pairs;
}

}  // namespace vestige::io
