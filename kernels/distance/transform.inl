// One axis at a time, each node takes the least of its neighbours' squares plus their squared offset. The field is
// capped, so a window does. A team has a piece of a row, and keeps its minima side by side.

constexpr int kPieceNodes = 128;

struct Piece {
  std::size_t first;
  int count, x, y, z;

  VESTIGE_TEAM Piece(int item, Int3 size) {
    const int pieces = divide_up(size.x, kPieceNodes);
    const int row = item / pieces;
    x = item % pieces * kPieceNodes;
    y = row % size.y;
    z = row / size.y;
    first = static_cast<std::size_t>(row) * size.x + x;
    count = std::min(int{kPieceNodes}, size.x - x);
  }
};

/// `line(offset)` gives kPieceNodes squares, and `keep(i, square)` takes each of the piece's.
template <class Line, class Keep>
VESTIGE_TEAM void spread(const Piece& piece, int lowest, int highest, Line line, Keep keep) {
  constexpr int kOwn = kPieceNodes / kOwnStride;
  std::int16_t least[kOwn];
  for (int i = 0; i < kOwn; ++i) least[i] = line(0)[first_own() + i * kOwnStride];
  for (int offset = lowest; offset <= highest; ++offset) {
    const std::int16_t* squares = line(offset) + first_own();
    for (int i = 0; i < kOwn; ++i) {
      const auto square = static_cast<std::int16_t>(squares[i * kOwnStride] + offset * offset);
      least[i] = square < least[i] ? square : least[i];
    }
  }
  for (int i = 0; i < kOwn; ++i) {
    if (const int own = first_own() + i * kOwnStride; own < piece.count) keep(own, least[i]);
  }
}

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
  VESTIGE_SHARED(std::int16_t, row, kPieceNodes + 2 * kLongestReachNodes);
  const Piece piece(item, size);
  for (int i = kLongestReachNodes - reach + first_own(); i < kLongestReachNodes + kPieceNodes + reach;
       i += kOwnStride) {
    const int x = piece.x + i - kLongestReachNodes;
    row[i] =
        static_cast<std::int16_t>(x < 0 || x >= size.x || nodes[piece.first - piece.x + x] != 0 ? reach * reach : 0);
  }
  sync_lanes();
  spread(
      piece, -reach, reach, [&](int offset) { return row + kLongestReachNodes + offset; },
      [&](int i, std::int16_t square) { squares[piece.first + i] = square; });
}

VESTIGE_STEP void spread_along_y(int item, Int3 size, int reach, const std::int16_t* from, std::int16_t* to) {
  const Piece piece(item, size);
  spread(
      piece, -std::min(reach, piece.y), std::min(reach, size.y - 1 - piece.y),
      [&](int offset) { return from + piece.first + std::ptrdiff_t{offset} * size.x; },
      [&](int i, std::int16_t square) { to[piece.first + i] = square; });
}

VESTIGE_STEP void spread_along_z(int item, Int3 size, int reach, const std::int16_t* from,
                                 const std::uint8_t* value_of_square, std::uint8_t* nodes) {
  const Piece piece(item, size);
  spread(
      piece, -std::min(reach, piece.z), std::min(reach, size.z - 1 - piece.z),
      [&](int offset) { return from + piece.first + std::ptrdiff_t{offset} * size.x * size.y; },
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
