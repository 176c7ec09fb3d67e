// The images at each scale, and what is worked out for every pixel. A team does a row.

/// A row is padded to this, so that a team writes only its own.
constexpr int kRowAlignment = 64;
constexpr int kPatchRadiusPx = 15;
constexpr int kBorderPx = kPatchRadiusPx + 1;

struct Level {
  int width, height, pitch;
  int first_pixel;
  int columns, rows, first_cell;  ///< Of the cells over which corners are spread.
  int cell_room, first_candidate;
  int wanted, first_feature;
  float across, down;  ///< Pixels of the whole image for each of its own.
};

struct LevelRow {
  std::int32_t level, y;
};

struct Rectification {
  const std::uint8_t* image;
  const std::int32_t* first;  ///< Null for a plain copy.
  const std::uint16_t* fractions;
  int width;
};

VESTIGE_TEAM Int blend(Int above_left, Int above_right, Int below_left, Int below_right, Real across, Real down) {
  return round_to_int(lerp(lerp(to_real(above_left), to_real(above_right), across),
                           lerp(to_real(below_left), to_real(below_right), across), down));
}

/// Neighbouring pixels mostly come from a short stretch of two rows, and then need no gather.
VESTIGE_TEAM Int resampled(const Rectification& from, Int first, Int fractions) {
  const Real across = to_real(fractions & 255) * (1.0f / 256);
  const Real down = to_real(fractions >> 8) * (1.0f / 256);
  const int start = std::max(min_of_lanes(first) - 2 * kLanes, 0);
  const Mask is_lower = first - start >= 4 * kLanes;
  const Int offset = first - select(is_lower, Int(start + from.width), Int(start));
  if (any(offset < 0 || offset >= 4 * kLanes)) {
    const Int above = gather_bytes<2>(from.image, first);
    const Int below = gather_bytes<2>(from.image + from.width, first);
    return blend(above & 255, above >> 8, below & 255, below >> 8, across, down);
  }
  const auto grey = [&](int x, int y) VESTIGE_LAMBDA {
    const std::uint8_t* row = from.image + start + y * from.width + x;
    return select(is_lower, nearby_byte(row + from.width, offset), nearby_byte(row, offset));
  };
  return blend(grey(0, 0), grey(1, 0), grey(0, 1), grey(1, 1), across, down);
}

VESTIGE_STEP void rectify_rows(int y, Rectification from, Level level, std::uint8_t* pyramid) {
  const int row = y * level.width;
  for (int x = 0; x < level.width; x += kLanes) {
    store(from.first == nullptr ? load(from.image + row + x)
                                : resampled(from, load_some(from.first + row + x, level.width - x),
                                            load_some(from.fractions + row + x, level.width - x)),
          pyramid + y * level.pitch + x);
  }
}

/// Bilinear. The weights are in 256ths, so every back end rounds alike.
VESTIGE_STEP void shrink_rows(int item, Level from, Level to, std::uint8_t* left, std::uint8_t* right) {
  std::uint8_t* pyramid = item < to.height ? left : right;
  const int y = item % to.height;
  const int step_x = (from.width << 16) / to.width;
  const int step_y = (from.height << 16) / to.height;
  const int at_y = (y * step_y + (step_y - 65536) / 2) >> 8;
  const Real down = static_cast<float>(at_y & 255) / 256;
  const Int lead = lane_index() * step_x;
  for (int x = 0; x < to.width; x += kLanes) {
    const int start = x * step_x + (step_x - 65536) / 2;
    const std::uint8_t* above = pyramid + from.first_pixel + (at_y >> 8) * from.pitch + (start >> 16);
    const std::uint8_t* below = above + from.pitch;
    const Int at = (lead + (start & 0xffff)) >> 8;
    store(blend(nearby_byte(above, at >> 8), nearby_byte(above + 1, at >> 8), nearby_byte(below, at >> 8),
                nearby_byte(below + 1, at >> 8), to_real(at & 255) * (1.0f / 256), down),
          pyramid + to.first_pixel + y * to.pitch + x);
  }
}

/// The most that `worse` leaves of nine neighbours in a row on the ring.
template <class Worse, class Better>
VESTIGE_TEAM Bytes best_arc(const Bytes (&ring)[16], Worse worse, Better better) {
  Bytes twos[8];
  Bytes fours[8];
  VESTIGE_UNROLL
  for (int i = 0; i < 8; ++i) twos[i] = worse(ring[2 * i + 1], ring[(2 * i + 2) % 16]);
  VESTIGE_UNROLL
  for (int i = 0; i < 8; ++i) fours[i] = worse(twos[i], twos[(i + 1) % 8]);
  const auto arc = [&](int i) VESTIGE_LAMBDA {
    return worse(worse(fours[i], fours[(i + 2) % 8]), better(ring[2 * i], ring[(2 * i + 9) % 16]));
  };
  Bytes best = arc(0);
  VESTIGE_UNROLL
  for (int i = 1; i < 8; ++i) best = better(best, arc(i));
  return best;
}

/// FAST-9: by how much a pixel is darker or brighter than all of an arc round it.
VESTIGE_STEP void score_corners(int item, const LevelRow* rows, const Level* levels, const std::uint8_t* pyramid,
                                std::uint8_t* scores) {
  constexpr int kRingX[16] = {0, 1, 2, 3, 3, 3, 2, 1, 0, -1, -2, -3, -3, -3, -2, -1};
  const Level level = levels[rows[item].level];
  const int y = rows[item].y;
  if (y < kBorderPx - 1 || y > level.height - kBorderPx) return;
  const auto darker = [](Bytes a, Bytes b) VESTIGE_LAMBDA { return min(a, b); };
  const auto brighter = [](Bytes a, Bytes b) VESTIGE_LAMBDA { return max(a, b); };
  const int first = level.first_pixel + y * level.pitch;
  for (int pixel = first; pixel <= first + level.width - kBorderPx; pixel += kByteLanes) {
    Bytes ring[16];
    VESTIGE_UNROLL
    for (int i = 0; i < 16; ++i) ring[i] = load_bytes(pyramid + pixel + kRingX[(i + 4) % 16] * level.pitch + kRingX[i]);
    const Bytes own = load_bytes(pyramid + pixel);
    store_bytes(max(excess(best_arc(ring, darker, brighter), own), excess(own, best_arc(ring, brighter, darker))),
                scores + pixel);
  }
}

/// A Gaussian of 2 pixels, in 128ths, which floats hold exactly. `at(i)` is the value `i` away.
template <class At>
VESTIGE_TEAM Real smoothed(At at) {
  return (at(-3) + at(3)) * 9.0f + (at(-2) + at(2)) * 17.0f + (at(-1) + at(1)) * 24.0f + at(0) * 28.0f;
}

VESTIGE_STEP void smooth_rows(int item, const LevelRow* rows, const Level* levels, const std::uint8_t* pyramid,
                              std::uint8_t* smooth) {
  constexpr int kPiece = 512;
  VESTIGE_SHARED(float, columns, kPiece + kMostTeamLanes);
  const Level level = levels[rows[item].level];
  for (int start = 0; start < level.width; start += kPiece) {
    const int first = level.first_pixel + rows[item].y * level.pitch + start;
    const int count = std::min(int{kPiece}, level.width - start);
    sync_lanes();
    for (int x = 0; x < count + 6; x += kLanes)
      store(smoothed([&](int y) VESTIGE_LAMBDA { return to_real(load(pyramid + first + y * level.pitch + x - 3)); }),
            columns + x);
    sync_lanes();
    for (int x = 0; x < count; x += kLanes)
      store(round_to_int(smoothed([&](int i) VESTIGE_LAMBDA { return load(columns + x + 3 + i); }) *
                         (1.0f / (128 * 128))),
            smooth + first + x);
  }
}
