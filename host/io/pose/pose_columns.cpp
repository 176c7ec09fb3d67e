#include "host/io/pose/pose_columns.h"

#include <algorithm>

#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

std::optional<PoseColumns> pose_columns_in(const Table::Line& heading) {
  PoseColumns columns{heading.number};
  std::vector<std::string> names;
  for (const std::string& field : heading.fields)
    std::erase_if(names.emplace_back(name_and_unit(field).first), [](char c) { return c == '_' || c == '.'; });
  const auto find = [&](std::string_view starts, std::string_view end = "") -> std::optional<std::size_t> {
    for (const std::string_view start : split(starts)) {
      const auto found = std::ranges::find(names, std::string(start == "-" ? "" : start).append(end));
      if (found != names.end()) return found - names.begin();
    }
    return std::nullopt;
  };
  for (int i = 0; i < 7; ++i) {
    // The last of each list is EuRoC's.
    const auto column = i < 3 ? find("- t p pos position prsr", std::string_view("xyz").substr(i, 1))
                              : find("q quat rot rotation orientation qrs", std::string_view("xyzw").substr(i - 3, 1));
    if (!column) return std::nullopt;
    columns.x_y_z_qx_qy_qz_qw.at(i) = *column;
    if (i < 3) columns.metres_per_unit[i] = metres_per(name_and_unit(heading.fields[*column]).second);
  }
  columns.name = find("name scan file filename station id");
  columns.time = find("time timestamp t stamp times timestamps timens timestampns");
  return columns;
}

}  // namespace

Pose PoseColumns::pose_in(const Table& table, const Table::Line& line) const {
  const auto number = [&](int i) { return table.number(line, x_y_z_qx_qy_qz_qw.at(i)); };
  const std::optional<Pose> pose = rigid_pose(Vector3(number(0), number(1), number(2)).cwiseProduct(metres_per_unit),
                                              Eigen::Quaterniond(number(6), number(3), number(4), number(5)));
  if (!pose) fail(table.file(), line.number, "the quaternion's length is not 1, or the position is not on Earth");
  return *pose;
}

std::optional<PoseColumns> find_pose_columns(const Table& table) {
  for (const Table::Line& heading : table.top_lines()) {
    const auto next = std::ranges::upper_bound(table.lines(), heading.number, {}, &Table::Line::number);
    std::optional<PoseColumns> columns = pose_columns_in(heading);
    // Between spaces, a name or a unit may be several fields, and then the columns do not line up.
    if (columns && next != table.lines().end() &&
        (table.separator() != ' ' || next->fields.size() == heading.fields.size()))
      return columns;
  }
  return std::nullopt;
}

}  // namespace vestige::io
