#include "host/io/pose/pose_columns.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

PoseColumns with_units(PoseColumns columns, TableHead& head) {
  const auto& at = columns.x_y_z_qx_qy_qz_qw;
  columns.metres_per_unit = Vector3(head.metres_per_unit({at[0], at[1], at[2]}).data());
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

std::optional<PoseColumns> named_pose_columns(const Table& table, TableHead& head) {
  const std::optional<Table::Line>& heading = head.heading();
  if (!heading) return std::nullopt;
  const auto [x, y, z] = head.find_axes();
  const std::array found = {x, y, z, head.find("qx"), head.find("qy"), head.find("qz"), head.find("qw")};
  if (std::count(found.begin(), found.end(), std::nullopt) == 0) {
    PoseColumns columns;
    std::ranges::transform(found, columns.x_y_z_qx_qy_qz_qw.begin(), [](const auto& at) { return at.value_or(0); });
    return with_units(columns, head);
  }
  const bool is_matrix = head.columns().size() >= 12;
  if (is_matrix && x && y == *x + 4 && z == *x + 8) return std::nullopt;
  const bool lines_up = std::ranges::any_of(head.columns(), [](const Heading& one) { return !one.text.empty(); });
  // A heading that breaks off, or has other words for the quaternion, may still head the usual order.
  const std::size_t width = head.columns().size();
  const bool starts_as_usual = x && (*x + 7 == width || (*x == 1 && width == kEurocColumns)) &&
                               y.value_or(*x + 1) == *x + 1 && z.value_or(*x + 2) == *x + 2;
  const auto* unexplained = found.begin() + (starts_as_usual ? 3 : 0);
  if (!lines_up || std::any_of(unexplained, found.end(), [](const auto& at) { return at.has_value(); })) {
    fail(table.file(), heading->number,
         fmt::format("the heading {} does not {}; call them x, y, z, qx, qy, qz and qw", in_quotes(heading->text),
                     lines_up ? "name a position and a quaternion" : "line up with the columns"));
  }
  head.warnings.push_back(fmt::format(
      "the heading {} is not understood, so the rows are taken for {}; if they are not, call the columns x, "
      "y, z, qx, qy, qz and qw",
      in_quotes(heading->text),
      width == kEurocColumns ? "EuRoC's" : (is_matrix ? "matrices by rows" : "x y z qx qy qz qw")));
  return std::nullopt;
}

PoseColumns usual_pose_columns(TableHead& head, std::size_t first, bool has_w_first) {
  const std::string titles = head.title_letters();
  for (const char* phrase : {"wxyz", "qwqxqyqz", "wfirst", "scalarfirst", "realfirst", "qrsw"})
    has_w_first = has_w_first || titles.find(phrase) != std::string::npos;
  const std::size_t qx = first + (has_w_first ? 4 : 3);
  return with_units({{first, first + 1, first + 2, qx, qx + 1, qx + 2, first + (has_w_first ? 3 : 6)}}, head);
}

double metres_per_matrix_unit(TableHead& head) { return head.metres_per_unit({head.find("x").value_or(SIZE_MAX)})[0]; }

}  // namespace vestige::io
