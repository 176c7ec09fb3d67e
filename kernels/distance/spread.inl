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

template <class IsOpen, class Keep>
VESTIGE_TEAM void spread_x(const Piece& piece, Int3 size, int reach, IsOpen is_open, Keep keep) {
  VESTIGE_SHARED(std::int16_t, row, kPieceNodes + 2 * kLongestReachNodes);
  const auto far = static_cast<std::int16_t>(reach * reach);
  std::int16_t* own = row + kLongestReachNodes;
  for (int i = first_own() - reach; i < kPieceNodes + reach; i += kOwnStride) own[i] = far;
  sync_lanes();
  const int end = std::min(kPieceNodes + reach, size.x - piece.x);
  for (int i = first_own() - std::min(reach, piece.x); i < end; i += kOwnStride)
    own[i] = is_open(static_cast<std::ptrdiff_t>(piece.first) + i) ? far : std::int16_t{0};
  sync_lanes();
  spread(
      piece, -reach, reach, [&](int offset) { return own + offset; }, keep);
}

template <class Keep>
VESTIGE_TEAM void spread_y(const Piece& piece, Int3 size, int reach, const std::int16_t* from, Keep keep) {
  spread(
      piece, -std::min(reach, piece.y), std::min(reach, size.y - 1 - piece.y),
      [&](int offset) { return from + piece.first + std::ptrdiff_t{offset} * size.x; }, keep);
}

template <class Keep>
VESTIGE_TEAM void spread_z(const Piece& piece, Int3 size, int reach, const std::int16_t* from, Keep keep) {
  spread(
      piece, -std::min(reach, piece.z), std::min(reach, size.z - 1 - piece.z),
      [&](int offset) { return from + piece.first + std::ptrdiff_t{offset} * size.x * size.y; }, keep);
}
