#include "host/io/pose/pose_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "host/geometry/se3.h"
#include "host/io/pose/assign_poses.h"
#include "host/io/pose/pose_columns.h"
#include "host/io/pose/three_dtk_pose.h"

namespace vestige::io {
namespace {

constexpr double kFarthestPoseM = 1e9;
constexpr const char* kNotRigid = "is not a rotation and a translation: check the order of its numbers";

std::optional<Pose> pose_of_matrix(const std::vector<double>& by_rows, double metres_per_unit = 1) {
  Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
  for (int i = 0; i < std::ssize(by_rows); ++i) matrix(i / 4, i % 4) = by_rows[i];
  matrix.topRightCorner<3, 1>() *= metres_per_unit;
  return rigid_pose(matrix);
}

PoseFile read_json_poses(const Path& file) {
  PoseFile result;
  try {
    const nlohmann::json json = nlohmann::json::parse(read_text(file));
    for (const nlohmann::json& scan : json.at("scans")) {
      NamedPose& named = result.poses.emplace_back(NamedPose{scan.value("file", "")});
      if (scan.contains("index")) named.name += "#" + scan.at("index").dump();
      if (scan.contains("name") && scan.at("name").is_string()) named.other_names = {scan.at("name")};
      if (scan.at("world_from_scan").is_null()) continue;
      std::vector<double> numbers(16);
      for (int i = 0; i < 16; ++i) numbers[i] = scan.at("world_from_scan").at(i / 4).at(i % 4);
      named.pose = pose_of_matrix(numbers);
      if (!named.pose) fail(file, fmt::format("the pose of {} {}", in_quotes(named.name), kNotRigid));
    }
    const nlohmann::json reading = json.value("read_with", nlohmann::json::object());
    result.crs = reading.value("crs", "");
    result.source_crs = reading.value("source_crs", "");
    result.unit = reading.value("unit", "");
    if (json.contains("read_with")) result.coordinate_system = json.value("wkt", "");
    result.is_in_scans_unit = json.contains("pairs_tried") && !json.contains("read_with");
  } catch (const nlohmann::json::exception& error) {
    fail(file,
         fmt::format(R"(expected {{"scans": [{{"file": NAME, "world_from_scan": 4 rows of 4}}]}} ({}))", error.what()));
  }
  return result;
}

/// Where the numbers start that end the line. A name before them may hold spaces and digits.
std::size_t first_number(const Table::Line& line) {
  const auto is_number = [](const std::string& field) { return !field.empty() && parse_cell(field); };
  return std::find_if_not(line.fields.rbegin(), line.fields.rend(), is_number).base() - line.fields.begin();
}

std::string joined_fields(const Table::Line& line, std::size_t end) {
  return std::string(trim(fmt::format("{}", fmt::join(std::span(line.fields).first(end), " "))));
}

std::vector<double> numbers_from(const Table& table, const Table::Line& line, std::size_t first) {
  std::vector<double> numbers;
  for (std::size_t field = first; field < line.fields.size(); ++field) numbers.push_back(table.number(line, field));
  return numbers;
}

std::vector<NamedPose> poses_under_headings(const Table& table, const std::vector<Table::Line>& rows,
                                            const PoseColumns& columns, TableHead& head) {
  std::vector<std::size_t> names;
  for (const std::string_view meaning : {"file", "name", "", "number"}) {
    for (std::size_t i = 0; i < std::min(head.columns().size(), rows[0].fields.size()); ++i) {
      const bool is_text = !parse_cell(rows[0].fields[i]);
      if (head.columns()[i].meaning == meaning && (is_text || meaning == "file" || meaning == "name"))
        names.push_back(i);
    }
  }
  std::optional<std::size_t> number = head.find("number");
  if (!number && head.columns()[0].meaning.empty() && is_written_whole(rows[0].fields[0])) number = 0;
  std::vector<NamedPose> poses;
  for (const Table::Line& row : rows) {
    const auto cell = [&](std::size_t i) { return i < row.fields.size() ? row.fields[i] : ""; };
    NamedPose& named = poses.emplace_back(NamedPose{.pose = columns.pose_in(table, row)});
    if (number) named.number = cell(*number);
    if (names.empty()) continue;
    named.name = cell(names[0]);
    std::transform(names.begin() + 1, names.end(), std::back_inserter(named.other_names), cell);
    if (number) named.other_names.push_back(named.name + " " + named.number);
  }
  return poses;
}

std::vector<NamedPose> poses_in_rows(const Table& table, std::vector<Table::Line> rows,
                                     std::vector<std::string>& notes) {
  for (Table::Line& row : rows) {
    // Between spaces, the words of a name are one cell.
    while (table.separator() == ' ' && row.fields.size() > 1 && !parse_cell(row.fields[0]) &&
           !parse_cell(row.fields[1])) {
      row.fields[1] = row.fields[0] + " " + row.fields[1];
      row.fields.erase(row.fields.begin());
    }
  }
  TableHead head(table, rows);
  std::vector<NamedPose> poses;
  if (const std::optional<PoseColumns> columns = named_pose_columns(table, head)) {
    poses = poses_under_headings(table, rows, *columns, head);
    rows.clear();
  }
  std::optional<PoseColumns> from_zero;
  std::optional<double> matrix_unit_m;
  for (const Table::Line& row : rows) {
    std::size_t first = first_number(row);
    NamedPose& named = poses.emplace_back(NamedPose{joined_fields(row, first)});
    const std::size_t count = row.fields.size() - first;
    if (count == 8 || count == 13 || count == 17) {
      if (is_written_whole(row.fields[first])) named.number = row.fields[first];
      if (!named.name.empty() && !named.number.empty()) named.other_names = {named.name + " " + named.number};
      ++first;
    } else if (count != 7 && count != 12 && count != 16) {
      fail(table.file(), row.number, "expected four rows of four numbers, a row of 12 or 16, or x y z qx qy qz qw");
    }
    if (count >= 12) {
      if (!matrix_unit_m) matrix_unit_m = metres_per_matrix_unit(head);
      named.pose = pose_of_matrix(numbers_from(table, row, first), *matrix_unit_m);
      if (!named.pose) fail(table.file(), row.number, fmt::format("the pose {}", kNotRigid));
      continue;
    }
    if (!from_zero) from_zero = usual_pose_columns(head, first);
    PoseColumns columns = *from_zero;
    for (std::size_t& column : columns.x_y_z_qx_qy_qz_qw) column += first - from_zero->x_y_z_qx_qy_qz_qw[0];
    named.pose = columns.pose_in(table, row);
  }
  notes.insert(notes.begin(), head.warnings.begin(), head.warnings.end());
  return poses;
}

/// Each in four rows of four. Its name stands before its first row, or in the line or the comment above it.
std::vector<NamedPose> poses_in_matrices(const Table& table, std::vector<std::string>& notes) {
  const std::vector<Table::Line> rows = table.rows(3, notes);
  if (rows.empty()) return {};
  TableHead head(table, rows);
  const double unit_m = metres_per_matrix_unit(head);
  std::ranges::move(head.warnings, std::back_inserter(notes));
  const bool is_3dtk = extension_of(table.file()) == ".pose";
  std::vector<NamedPose> poses;
  std::vector<double> numbers;
  std::string name;
  std::size_t last_line = 0;
  for (const Table::Line& line : table.lines()) {
    if (line.number > rows.back().number) break;
    const std::size_t first = first_number(line);
    const std::size_t count = line.fields.size() - first;
    if (first > 0 && !numbers.empty()) static_cast<void>(table.number(line, first - 1));
    const auto comment = std::ranges::lower_bound(table.comments(), line.number, {}, &Table::Line::number);
    if (numbers.empty() && name.empty() && comment != table.comments().begin() && (comment - 1)->number > last_line)
      name = trim((comment - 1)->text, "#%/ ,;\t");
    last_line = line.number;
    if (numbers.empty() && (first > 0 || line.number < rows[0].number) && count < 3) {
      name = joined_fields(line, line.fields.size());
      continue;
    }
    if (first > 0) name = joined_fields(line, first);
    std::ranges::copy(numbers_from(table, line, first), std::back_inserter(numbers));
    const bool is_last = line.number == rows.back().number;
    if (is_3dtk && is_last && numbers.size() == 6)
      return {{"", pose_from_3dtk(Vector3(numbers.data()), Vector3(&numbers[3]))}};
    if (count != 4 || (numbers.size() != 16 && !(is_last && numbers.size() == 12))) {
      if (!is_last && (count == 4 || is_3dtk)) continue;
      fail(table.file(), line.number,
           is_3dtk ? "expected a position and three angles"
                   : "expected four rows of four numbers, a row of 12 or 16, or x y z qx qy qz qw");
    }
    poses.push_back({std::exchange(name, ""), pose_of_matrix(std::exchange(numbers, {}), unit_m)});
    if (!poses.back().pose) fail(table.file(), line.number, fmt::format("the pose {}", kNotRigid));
  }
  return poses;
}

std::vector<NamedPose> read_text_poses(const Path& file, std::vector<std::string>& warnings) {
  const Table table(file);
  std::vector<std::string> notes;
  const std::vector<Table::Line> rows = table.rows(7, notes);
  std::vector<NamedPose> poses = rows.empty() ? poses_in_matrices(table, notes) : poses_in_rows(table, rows, notes);
  add_warnings(file, notes, warnings);
  return poses;
}

}  // namespace

PoseFile read_poses(const Path& file_or_folder, std::vector<std::string>& warnings) {
  std::error_code ignored;
  PoseFile result;
  if (std::filesystem::is_directory(file_or_folder, ignored)) {
    if (is_there(file_or_folder / "poses.json")) return read_poses(file_or_folder / "poses.json", warnings);
    for (const std::string_view extension : {".frames", ".pose", ".txt"}) {
      for (const Path& file : list_files(file_or_folder, {extension})) {
        if (extension != ".txt" || last_number_in(file))
          result.poses.push_back({file.filename(), read_pose(file, warnings)});
      }
      if (!result.poses.empty()) break;
    }
  } else if (extension_of(file_or_folder) == ".frames") {
    result.poses.push_back({"", read_frames(file_or_folder)});
  } else if (extension_of(file_or_folder) == ".json") {
    result = read_json_poses(file_or_folder);
  } else {
    result.poses = read_text_poses(file_or_folder, warnings);
  }
  if (result.poses.empty()) fail(file_or_folder, "holds no pose");
  return result;
}

Pose read_pose(const Path& file, std::vector<std::string>& warnings) {
  const std::vector<NamedPose> poses = read_poses(file, warnings).poses;
  const std::optional<Pose>& pose = poses.front().pose;
  if (poses.size() > 1 || !pose) fail(file, fmt::format("holds {} poses, where one is needed", poses.size()));
  return *pose;
}

std::optional<Pose> read_pose_beside(const Path& scan, std::vector<std::string>& warnings) {
  for (const char* extension : {".frames", ".pose"}) {
    const Path file = Path(scan).replace_extension(extension);
    // 3DTK leaves an empty .frames file when it is stopped.
    if (is_file(file) && (extension_of(file) == ".pose" || !MappedFile(file).bytes().empty()))
      return read_pose(file, warnings);
  }
  return std::nullopt;
}

void write_pose_matrix(const Path& file, const Pose& pose) {
  std::string text;
  for (int row = 0; row < 4; ++row)
    text += fmt::format("{} {} {} {}\n", pose(row, 0), pose(row, 1), pose(row, 2), pose(row, 3));
  write_file(file, text);
}

std::optional<Eigen::Matrix3d> nearest_rotation(const Eigen::Matrix3d& matrix) {
  if (!((matrix.transpose() * matrix - Eigen::Matrix3d::Identity()).norm() < 0.02 && matrix.determinant() > 0))
    return std::nullopt;
  // Our own files hold every bit, and what is made from them must not differ from what is made in memory.
  if ((matrix.transpose() * matrix).isIdentity(1e-13)) return matrix;
  return geometry::closest_rotation(matrix);
}

std::optional<Pose> rigid_pose(const Vector3& position_m, const Eigen::Quaterniond& rotation) {
  if (!(std::abs(rotation.norm() - 1) <= 0.01) || !(position_m.array().abs() < kFarthestPoseM).all())
    return std::nullopt;
  return Eigen::Translation3d(position_m) * rotation.normalized();
}

std::optional<Pose> rigid_pose(const Eigen::Matrix4d& matrix) {
  const auto rotation = nearest_rotation(matrix.topLeftCorner<3, 3>());
  if (!rotation || !(matrix.array().abs() < kFarthestPoseM).all() ||
      !matrix.row(3).isApprox(Eigen::RowVector4d::UnitW(), 1e-6))
    return std::nullopt;
  Pose pose(*rotation);
  pose.translation() = matrix.topRightCorner<3, 1>();
  return pose;
}

}  // namespace vestige::io
