// Where a table's rows have their positions and quaternions, and in which unit.
#pragma once

#include "host/base/table_head.h"
#include "vestige/geometry.h"

namespace vestige::io {

constexpr std::size_t kEurocColumns = 17;  ///< With velocities and biases.

struct PoseColumns {
  std::array<std::size_t, 7> x_y_z_qx_qy_qz_qw{};
  Vector3 metres_per_unit = Vector3::Ones();

  /// Throws InputError for a cell that is no number, or a pose that `rigid_pose` refuses.
  [[nodiscard]] Pose pose_in(const Table& table, const Table::Line& line) const;
};

/// Nothing unless the heading names all seven. Throws InputError for one that names only some, unless they stand
/// where a matrix or the usual order has them.
std::optional<PoseColumns> named_pose_columns(const Table& table, TableHead& head);

/// For rows without headings, whose x is in `first`. The quaternion has w last, unless a title or `has_w_first` says
/// otherwise.
PoseColumns usual_pose_columns(TableHead& head, std::size_t first, bool has_w_first = false);

/// Of the translations of matrices.
double metres_per_matrix_unit(TableHead& head);

}  // namespace vestige::io
