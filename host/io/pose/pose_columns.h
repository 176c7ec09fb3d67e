// Tables of positions and quaternions whose heading names the columns, in any order and among any others.
#pragma once

#include "host/base/table.h"
#include "vestige/geometry.h"

namespace vestige::io {

struct PoseColumns {
  std::size_t heading_line = 0;
  std::array<std::size_t, 7> x_y_z_qx_qy_qz_qw{};
  Vector3 metres_per_unit = Vector3::Ones();
  std::optional<std::size_t> name, time;

  /// Throws InputError for a cell that is no number, or a pose that `rigid_pose` refuses.
  [[nodiscard]] Pose pose_in(const Table& table, const Table::Line& line) const;
};

/// Nothing unless a row or a comment near the top names all seven.
std::optional<PoseColumns> find_pose_columns(const Table& table);

}  // namespace vestige::io
