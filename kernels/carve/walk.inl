// One ray a lane, a face at a time (Amanatides and Woo), with times compared as cross products.

/// Calls `mark(offset)` for each voxel. A lane that has finished stays on its last.
template <class Field, class Mark>
VESTIGE_HD void walk(Int3 box_cells, Field field, Mark mark) {
  const int strides[3] = {1, box_cells.x * 8, box_cells.x * box_cells.y * 64};
  Int stride[3];
  Int gain[3];
  VESTIGE_UNROLL
  for (int axis = 0; axis < 3; ++axis) {
    const Int span = field(Walks::kSpanX + axis);
    stride[axis] = select(span < 0, Int(-strides[axis]), Int(strides[axis]));
    gain[axis] = max(span, 0 - span) * kTicksPerVoxel;
  }
  Int offset = field(Walks::kOffset);
  Int xy = field(Walks::kLeadXY);
  Int xz = field(Walks::kLeadXZ);
  Int yz = field(Walks::kLeadYZ);
  mark(offset);
  for (Int left = field(Walks::kSteps); any(0 < left); left = left - 1) {
    const Mask by_x = max(xy, xz) < 1;
    const Mask by_y = !by_x && yz < 1;
    offset = select(0 < left, offset + select(by_x, stride[0], select(by_y, stride[1], stride[2])), offset);
    xy = select(by_x, xy + gain[1], select(by_y, xy - gain[0], xy));
    xz = select(by_x, xz + gain[2], select(by_y, xz, xz - gain[0]));
    yz = select(by_x, yz, select(by_y, yz + gain[2], yz - gain[1]));
    mark(offset);
  }
}

/// Gathers word `word` of Carver::mark from marks of 0 or 1, which `rows` holds eight to a number.
VESTIGE_HD std::uint64_t pack_word(const std::uint64_t* rows, Int3 box_cells, int word) {
  constexpr std::uint64_t kBytesToBits = 0x0102040810204080U;
  const int cell = word >> 3;
  const int x = cell % box_cells.x;
  const int y = cell / box_cells.x % box_cells.y * 8;
  const int z = cell / (box_cells.x * box_cells.y) * 8 + (word & 7);
  std::uint64_t bits = 0;
  VESTIGE_UNROLL
  for (int row = 0; row < 8; ++row)
    bits |= (rows[(z * box_cells.y * 8 + y + row) * box_cells.x + x] * kBytesToBits) >> 56 << (8 * row);
  return bits;
}
