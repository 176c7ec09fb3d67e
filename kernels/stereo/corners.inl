// Which corners are kept, and what they look like.

constexpr int kCornersPerCell = 3;  // On average.
constexpr int kMostPerCell = kMostTeamLanes;

struct RankedCorners {
  std::int32_t* priorities;  ///< kMostPerCell for each cell: a float's bits, or 0.
  std::int32_t* places;      ///< y times 65536, plus x.
};

/// A cell's strong corners, and its faint ones too if those are few. Each cell's best comes before each cell's second
/// best, and so on, but a much stronger corner may go before its turn.
VESTIGE_STEP void rank_corners(int cell, const std::int32_t* cell_levels, const Level* levels,
                               const std::uint8_t* scores, std::int32_t* all_candidates, RankedCorners ranked) {
  constexpr int kStrong = 20;
  constexpr int kFaint = 6;
  constexpr int kPlaceBits = 23;
  constexpr int kLastPlace = (1 << kPlaceBits) - 1;
  const Level level = levels[cell_levels[cell]];
  const int own = cell - level.first_cell;
  const auto start = [](int i, int parts, int size) {
    return kBorderPx + divide_up(i * (size - 2 * kBorderPx), parts);
  };
  const int left = start(own % level.columns, level.columns, level.width);
  const int top = start(own / level.columns, level.rows, level.height);
  const int width = start(own % level.columns + 1, level.columns, level.width) - left;
  const int height = start(own / level.columns + 1, level.rows, level.height) - top;
  std::int32_t* candidates = all_candidates + level.first_candidate + own * level.cell_room;
  int count = 0;
  int strong = 0;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; x += kByteLanes) {
      const std::uint8_t* at = scores + level.first_pixel + (top + y) * level.pitch + left + x;
      Bytes around = same_bytes(kFaint);
      VESTIGE_UNROLL
      for (int i = 0; i < 9; ++i)
        around = i == 4 ? around : max(around, load_bytes(at + (i / 3 - 1) * level.pitch + i % 3 - 1));
      const std::uint64_t inside = ~std::uint64_t{0} >> std::max(64 - (width - x), 0);
      for (std::uint64_t peaks = nonzero_bits(excess(load_bytes(at), around)) & inside; peaks != 0;
           peaks &= peaks - 1) {
        const int score = at[lowest_bit(peaks)];
        candidates[count++] = score << kPlaceBits | (kLastPlace - (y * width + x + lowest_bit(peaks)));
        strong += score > kStrong ? 1 : 0;
      }
    }
  }
  sync_lanes();
  store(Int(0), candidates + count);
  sync_lanes();
  const int kept = strong >= kCornersPerCell ? strong : count;
  for (int i = 0; i < kMostPerCell; i += kLanes) store(Int(0), ranked.priorities + cell * kMostPerCell + i);
  sync_lanes();
  for (int rank = 0, last = INT32_MAX; rank < std::min(kept, int{kMostPerCell}); ++rank) {
    Int best = 0;
    for (int i = 0; i < count; i += kLanes) {
      const Int key = load(candidates + i);
      best = max(best, select(key < last, key, Int(0)));
    }
    last = max_of_lanes(best);
    const int place = kLastPlace - (last & kLastPlace);
    ranked.priorities[cell * kMostPerCell + rank] =
        first_lane(bits_of(to_real(Int(last >> kPlaceBits)) / static_cast<float>((rank + 1) * (rank + 1))));
    ranked.places[cell * kMostPerCell + rank] = (top + place / width) << 16 | (left + place % width);
  }
}

/// A team finds by bisection the priority that leaves as many of a level's corners as are wanted.
VESTIGE_STEP void choose_corners(int item, const Level* levels, RankedCorners ranked, std::int32_t* places,
                                 std::int32_t* counts) {
  const Level level = levels[item];
  const int begin = level.first_cell * kMostPerCell;
  const int end = begin + level.columns * level.rows * kMostPerCell;
  int least = 0;
  for (int bit = 1 << 30; bit > 0; bit >>= 1) {
    Int reaching = 0;
    for (int i = begin; i < end; i += kLanes)
      reaching = reaching + select(load(ranked.priorities + i) >= least + bit, Int(1), Int(0));
    least += sum_of_lanes(reaching) >= level.wanted ? bit : 0;
  }
  int count = 0;
  for (int takes_ties = 0; takes_ties < (least > 0 ? 2 : 1); ++takes_ties) {
    for (int i = begin; i < end && count < level.wanted; i += kLanes) {
      const Int priority = load(ranked.priorities + i);
      count +=
          static_cast<int>(store_chosen(load(ranked.places + i), takes_ties == 0 ? priority > least : priority == least,
                                        places + level.first_feature + count));
    }
  }
  counts[item] = std::min(count, level.wanted);
}

/// Steered towards the centroid of a disc's brightness.
VESTIGE_TEAM void describe_patch(const std::uint8_t* image, const std::uint8_t* smooth, int pitch, const float* pattern,
                                 BinaryDescriptor& descriptor) {
  Int moment_x = 0;
  Int moment_y = 0;
  for (int first = -kPatchRadiusPx; first <= kPatchRadiusPx; first += kLanes) {
    const Int x = lane_index() + first;
    const Int room = kPatchRadiusPx * (kPatchRadiusPx + 1) - x * x;
    Int column = select(room >= 0, load(image + first), Int(0));
    for (int y = 1; y <= kPatchRadiusPx; ++y) {
      const Int below = select(room >= y * y, load(image + y * pitch + first), Int(0));
      const Int above = select(room >= y * y, load(image - y * pitch + first), Int(0));
      column = column + below + above;
      moment_y = moment_y + (below - above) * y;
    }
    moment_x = moment_x + column * x;
  }
  // In 1024ths, so that the turned pattern is exact, and the same on every back end.
  const float towards_x = static_cast<float>(sum_of_lanes(moment_x)) + 0.5f;
  const auto towards_y = static_cast<float>(sum_of_lanes(moment_y));
  const float scale = 1024 / sqrtf(towards_x * towards_x + towards_y * towards_y);
  const float cosine = rintf(towards_x * scale) / 1024;
  const float sine = rintf(towards_y * scale) / 1024;
  const auto grey_at = [&](const float* xs) VESTIGE_LAMBDA {
    const Real x = load(xs);
    const Real y = load(xs + kDescriptorBits);
    return gather_bytes<1>(smooth, round_to_int(x * sine + y * cosine) * pitch + round_to_int(x * cosine - y * sine));
  };
  for (int word = 0; word < kDescriptorWords; ++word) {
    std::uint32_t bits = 0;
    for (int bit = 0; bit < 32; bit += kLanes)
      bits |= lane_bits(grey_at(pattern + 32 * word + bit) < grey_at(pattern + 2 * kDescriptorBits + 32 * word + bit))
              << bit;
    descriptor.words[word] = bits;
  }
}
