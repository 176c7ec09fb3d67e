#include "kernels/distance/spread.inl"

VESTIGE_STEP void close_nodes(int item, Int3 size, VoxelsOfNodes lattice, const Int3* voxels, int count,
                              std::uint8_t* nodes) {
  const auto cube = [&](int i) { return lattice.side == 1 ? i : (i < 0 ? i + 1 - lattice.side : i) / lattice.side; };
  const auto is_inner = [](int node, int nodes_along) { return node > 0 && node < nodes_along - 1; };
  for (int i = item * kPieceNodes + first_own(); i < count && i < (item + 1) * kPieceNodes; i += kOwnStride) {
    const Int3 voxel = voxels[i];
    const int x = cube(voxel.x) - lattice.first_cube.x, y = cube(voxel.y) - lattice.first_cube.y;
    const int z = size.z == 1 ? 0 : cube(voxel.z) - lattice.first_cube.z;
    if (voxel.z >= lattice.lowest_z && voxel.z <= lattice.highest_z && is_inner(x, size.x) && is_inner(y, size.y) &&
        (size.z == 1 || is_inner(z, size.z)))
      clear_byte(nodes + (static_cast<std::size_t>(z) * size.y + y) * size.x + x);
  }
}

VESTIGE_STEP void spread_along_x(int item, Int3 size, int reach, const std::uint8_t* nodes, std::int16_t* squares) {
  const Piece piece(item, size);
  spread_x(
      piece, size, reach, [&](std::ptrdiff_t node) { return nodes[node] != 0; },
      [&](int i, std::int16_t square) { squares[piece.first + i] = square; });
}

VESTIGE_STEP void spread_along_y(int item, Int3 size, int reach, const std::int16_t* from, std::int16_t* to) {
  const Piece piece(item, size);
  spread_y(piece, size, reach, from, [&](int i, std::int16_t square) { to[piece.first + i] = square; });
}

VESTIGE_STEP void spread_along_z(int item, Int3 size, int reach, const std::int16_t* from,
                                 const std::uint8_t* value_of_square, std::uint8_t* nodes) {
  const Piece piece(item, size);
  spread_z(piece, size, reach, from,
           [&](int i, std::int16_t square) { nodes[piece.first + i] = value_of_square[square]; });
}

class TeamDistanceTransform final : public DistanceTransform {
 public:
  void transform(Int3 size, int reach, const std::vector<std::uint8_t>& value_of_square, const SolidVoxels& solid,
                 std::vector<std::uint8_t>& nodes) override {
    static_assert(kPieceNodes * sizeof(std::int16_t) <= kSlackBytes);
    const std::size_t rows = static_cast<std::size_t>(size.y) * size.z;
    if (reach < 0 || reach > kLongestReachNodes || static_cast<int>(value_of_square.size()) != reach * reach + 1 ||
        nodes.size() != rows * size.x)
      throw InputError(
          "a distance transform needs a reach of at most 127 nodes, and a value for each node and each square");
    const Items pieces(rows * divide_up(size.x, kPieceNodes), 128);
    queue_.send(nodes_, nodes);
    std::uint8_t* values = queue_.room_for(nodes_, nodes.data(), nodes.size());
    const auto close = [&](const Int3* voxels, std::size_t count) {
      queue_.run<close_nodes>({divide_up<std::size_t>(count, kPieceNodes), 128}, size, solid.lattice, voxels,
                              static_cast<int>(count), values);
    };
    const Int3* resident = queue_.find(solid.resident.voxels);
    const std::size_t held = resident == nullptr ? 0 : std::min(solid.resident.count, solid.count);
    close(resident, held);
    close(queue_.send(voxels_, solid.on_host + held, solid.count - held), solid.count - held);
    queue_.run<spread_along_x>(pieces, size, reach, values, squares_[0].reserve(nodes.size()));
    queue_.run<spread_along_y>(pieces, size, reach, squares_[0].get(), squares_[1].reserve(nodes.size()));
    queue_.run<spread_along_z>(pieces, size, reach, squares_[1].get(), queue_.send(table_, value_of_square), values);
    queue_.fetch(nodes.data(), values, nodes.size());
    queue_.wait();
  }

 private:
  Queue queue_;
  Array<std::uint8_t> nodes_, table_;
  Array<std::int16_t> squares_[2];
  Array<Int3> voxels_;
};
