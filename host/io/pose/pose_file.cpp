#include "host/io/pose/pose_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "host/geometry/se3.h"
#include "host/io/pose/pose_columns.h"
#include "host/io/pose/three_dtk_pose.h"

namespace vestige::io {
namespace {

constexpr double kFarthestPoseM = 1e9;
constexpr const char* kNotRigid = "is not a rotation and a translation: check the order of its numbers";

std::optional<Pose> pose_of_numbers(const std::vector<double>& numbers) {
  if (numbers.size() < 12)
    return rigid_pose(Vector3(&numbers[numbers.size() - 7]), Eigen::Quaterniond(&numbers[numbers.size() - 4]));
  Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
  for (int i = 0; i < std::ssize(numbers); ++i) matrix(i / 4, i % 4) = numbers[i];
  return rigid_pose(matrix);
}

std::vector<NamedPose> read_json_poses(const Path& file) {
  std::vector<NamedPose> poses;
  try {
    const nlohmann::json json = nlohmann::json::parse(read_text(file));
    for (const nlohmann::json& scan : json.at("scans")) {
      NamedPose& named = poses.emplace_back(NamedPose{scan.value("file", "")});
      if (scan.contains("index")) named.name += "#" + scan.at("index").dump();
      if (scan.at("world_from_scan").is_null()) continue;
      std::vector<double> numbers(16);
      for (int i = 0; i < 16; ++i) numbers[i] = scan.at("world_from_scan").at(i / 4).at(i % 4);
      named.pose = pose_of_numbers(numbers);
      if (!named.pose) fail(file, fmt::format("the pose of {} {}", in_quotes(named.name), kNotRigid));
    }
  } catch (const nlohmann::json::exception& error) {
    fail(file,
         fmt::format(R"(expected {{"scans": [{{"file": NAME, "world_from_scan": 4 rows of 4}}]}} ({}))", error.what()));
  }
  return poses;
}

std::vector<NamedPose> read_text_poses(const Path& file) {
  const Table table(file);
  const auto is_number = [](const std::string& field) { return parse_cell(field).has_value(); };
  std::vector<NamedPose> poses;
  if (const std::optional<PoseColumns> columns = find_pose_columns(table)) {
    for (const Table::Line& line : table.lines()) {
      const bool has_name = columns->name && *columns->name < line.fields.size();
      if (line.number > columns->heading_line)
        poses.push_back({has_name ? line.fields[*columns->name]
                                  : (line.fields.empty() || line.starts_with_number() ? "" : line.fields.at(0)),
                         columns->pose_in(table, line)});
    }
    return poses;
  }
  std::vector<double> numbers;
  std::string name;
  const bool is_3dtk = extension_of(file) == ".pose";
  for (const Table::Line& line : table.lines()) {
    const std::vector<std::string>& fields = line.fields;
    // A name may hold spaces and digits, so it ends where only numbers follow.
    const std::size_t first = std::find_if_not(fields.rbegin(), fields.rend(), is_number).base() - fields.begin();
    if (first > 0 && !numbers.empty()) static_cast<void>(table.number(line, first - 1));
    if (first > 0)
      name = fmt::format("{}", fmt::join(fields.begin(), fields.begin() + static_cast<std::ptrdiff_t>(first), " "));
    const std::size_t count = fields.size() - first;
    if (count == 0) {  // Headings, or the name of the matrix below.
      if (first > 1) name.clear();
      continue;
    }
    for (std::size_t field = first; field < fields.size(); ++field) numbers.push_back(table.number(line, field));
    const bool is_last = &line == &table.lines().back();
    if (is_3dtk && is_last && numbers.size() == 6)
      return {{"", pose_from_3dtk(Vector3(numbers.data()), Vector3(&numbers[3]))}};
    const bool is_row = numbers.size() == count && (count == 7 || count == 8 || count == 12 || count == 16);
    const bool is_matrix = count == 4 && (numbers.size() == 16 || (is_last && numbers.size() == 12));
    if (!is_row && !is_matrix) {
      if (!is_last && (count == 4 || is_3dtk)) continue;
      fail(file, line.number,
           is_3dtk ? "expected a position and three angles"
                   : "expected four rows of four numbers, a row of 12 or 16, or x y z qx qy qz qw");
    }
    poses.push_back({std::exchange(name, ""), pose_of_numbers(std::exchange(numbers, {}))});
    if (!poses.back().pose) fail(file, line.number, fmt::format("the pose {}", kNotRigid));
  }
  return poses;
}

/// The last part of a path of any system, in lower case.
std::string base_name(const std::string& name) { return lower_case(name.substr(name.find_last_of("/\\") + 1)); }

/// A scan's index within its file stays.
std::string stem_key(const std::string& name) {
  const std::string base = base_name(name);
  const std::size_t index = std::min(base.rfind('#'), base.size());
  return base.substr(0, std::min(base.rfind('.'), index)) + base.substr(index);
}

std::string number_key(const std::string& name) {
  const std::string stem = stem_key(name);
  const std::size_t end = stem.find_last_of("0123456789") + 1;
  const std::size_t first = end == 0 ? 0 : stem.find_last_not_of("0123456789", end - 1) + 1;
  const auto number = parse_count(std::string_view(stem).substr(first, end - first));
  return number ? std::to_string(*number) : "";
}

}  // namespace

std::vector<NamedPose> read_poses(const Path& file_or_folder) {
  std::error_code ignored;
  std::vector<NamedPose> poses;
  if (std::filesystem::is_directory(file_or_folder, ignored)) {
    if (is_there(file_or_folder / "poses.json")) return read_poses(file_or_folder / "poses.json");
    for (const std::string_view extension : {".frames", ".pose", ".txt"}) {
      for (const Path& file : list_files(file_or_folder, {extension})) {
        if (extension != ".txt" || !number_key(file).empty()) poses.push_back({file.filename(), read_pose(file)});
      }
      if (!poses.empty()) break;
    }
  } else if (extension_of(file_or_folder) == ".frames") {
    poses.push_back({"", read_frames(file_or_folder)});
  } else {
    poses = extension_of(file_or_folder) == ".json" ? read_json_poses(file_or_folder) : read_text_poses(file_or_folder);
  }
  if (poses.empty()) fail(file_or_folder, "holds no pose");
  return poses;
}

Pose read_pose(const Path& file) {
  const std::vector<NamedPose> poses = read_poses(file);
  const std::optional<Pose>& pose = poses.front().pose;
  if (poses.size() > 1 || !pose) fail(file, fmt::format("holds {} poses, where one is needed", poses.size()));
  return *pose;
}

std::optional<Pose> read_pose_beside(const Path& scan) {
  for (const char* extension : {".frames", ".pose"}) {
    const Path file = Path(scan).replace_extension(extension);
    // 3DTK leaves an empty .frames file when it is stopped.
    if (is_file(file) && (extension_of(file) == ".pose" || !MappedFile(file).bytes().empty())) return read_pose(file);
  }
  return std::nullopt;
}

std::vector<std::optional<Pose>> assign_poses(const std::vector<std::string>& names,
                                              const std::vector<NamedPose>& poses, const Path& file) {
  using Key = std::string (*)(const std::string&);
  std::vector<std::optional<Pose>> found;
  std::string missing;
  for (const Key key : {Key{[](const std::string& name) { return name; }}, base_name, stem_key, number_key}) {
    std::multimap<std::string, std::optional<Pose>> by_key;
    for (const NamedPose& named : poses) by_key.emplace(key(named.name), named.pose);
    found.clear();
    std::set<std::string> used;
    for (const std::string& name : names) {
      missing = name;
      if (key(name).empty() || by_key.count(key(name)) != 1 || !used.insert(key(name)).second) break;
      found.push_back(by_key.find(key(name))->second);
    }
    if (found.size() == names.size()) return found;
  }
  if (poses.size() != names.size()) {
    fail(file,
         fmt::format("holds {} poses for {} files, and none is named for {}; give one for each, in order or by name",
                     poses.size(), names.size(), in_quotes(missing)));
  }
  found.clear();
  std::ranges::transform(poses, std::back_inserter(found), &NamedPose::pose);
  return found;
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
