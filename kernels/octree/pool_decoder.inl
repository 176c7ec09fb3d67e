// Decodes many blocks in step, half a row at a time. Look-ups in the model take most of the time, and most half rows
// need none: they and all their neighbours are unknown, or free. The others are packed into full vectors.

class PoolDecoder {
 public:
  PoolDecoder(const CodedVoxels& coded, const std::int32_t* thresholds, std::size_t first, std::size_t count)
      : thresholds_(thresholds), count_(count) {
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t start = first + i == 0 ? 0 : coded.word_ends[first + i - 1];
      coders_[i] = (coded.words[start] & 0x7fff) << 16 | coded.words[start + 1];
      streams_[i] = std::span(coded.words).first(coded.word_ends[first + i]).subspan(start + 2);
    }
  }

  void decode(VoxelBlock* blocks) {
    for (int row = 0; row < kBlockRows; ++row) {
      for (int half = 0; half < 2; ++half) decode_busy(row, half, decode_calm(row, half));
      if ((row + 1) % kRowsCopied == 0) copy_rows(row + 1 - kRowsCopied, blocks);
    }
    for (std::size_t i = 0; i < count_; ++i)
      if (coders_[i] != kLowestState || !streams_[i].empty()) throw_damaged();
  }

 private:
  static constexpr int kRowsCopied = 8;
  static constexpr int kRowsKept = kBlockSide + kRowsCopied;
  static constexpr int kAllFree = static_cast<int>(VoxelBlock::kFreeRow & 0xffffffffU);

  using Column = std::int32_t[kPoolBlocks + kMaxLanes];

  struct RecentRows {
    const Column (*halves)[2];
    std::size_t first;

    VESTIGE_HD Row operator()(int row) const {
      return {load(halves[row % kRowsKept][0] + first), load(halves[row % kRowsKept][1] + first)};
    }
  };

  struct EvenRows {
    Int states;

    VESTIGE_HD Row operator()(int /*row*/) const { return {states, states}; }
  };

  /// Of half a row in a block that is all unknown, and in one that is all free.
  struct Calm {
    std::int32_t unknown_size[kHalfRow], free_start[kHalfRow], free_size[kHalfRow];
  };

  static int first_of(Int lanes) { return hn::GetLane(lanes.v); }

  [[nodiscard]] Calm calm_at(int row, int half) const {
    const Contexts unknown(EarlierRows::of(EvenRows{0}, row, half));
    const Contexts free(EarlierRows::of(EvenRows{kAllFree}, row, half));
    Calm calm{};
    VESTIGE_UNROLL
    for (int i = 0; i < kHalfRow; ++i) {
      const bool is_first = half + i == 0;
      const std::int32_t in_free = thresholds_[first_of(free[i]) | (is_first ? kOutside : kFree)];
      calm.unknown_size[i] = thresholds_[first_of(unknown[i]) | (is_first ? kOutside : kUnknown)] & 0xffff;
      calm.free_start[i] = in_free & 0xffff;
      calm.free_size[i] = (in_free >> 16) - calm.free_start[i];
    }
    return calm;
  }

  /// Tries each block as calm. Returns how many are not, and leaves those in the busy columns.
  std::size_t decode_calm(int row, int half) {
    const int y = row % kBlockSide;
    if (y < 2 || y == kBlockSide - 1) calm_[half] = calm_at(row, half);
    const Calm& calm = calm_[half];
    std::size_t busy = 0;
    for (std::size_t first = 0; first < count_; first += kLanes) {
      const EarlierRows earlier = EarlierRows::of(RecentRows{halves_, first}, row, half);
      const Int before = half == 0 ? Int(-1) : load(halves_[row % kRowsKept][0] + first);
      const Mask is_free = (y > 0 ? earlier.states[0] : earlier.states[1]) == kAllFree;
      const Int own = select(is_free, Int(kAllFree), Int(0));
      const EarlierRows even = EarlierRows::of(EvenRows{own}, row, half);
      Int differences = half == 0 ? Int(0) : shift_in_zeros(before ^ own, 30);
      VESTIGE_UNROLL
      for (int n = 0; n < EarlierRows::kCount; ++n) differences = differences | (earlier.states[n] ^ even.states[n]);

      const Int coder_before = load(coders_ + first);
      Int coder = coder_before;
      Int outside = 0;  // Negative once a voxel is another state.
      VESTIGE_UNROLL
      for (int i = 0; i < kHalfRow; ++i) {
        const Int size = select(is_free, Int(calm.free_size[i]), Int(calm.unknown_size[i]));
        const Int rest = (coder & (kProbabilityOne - 1)) - select(is_free, Int(calm.free_start[i]), Int(0));
        outside = outside | rest | (size - 1 - rest);
        coder = size * (coder >> kProbabilityBits) + rest;
      }
      store(coder, coders_ + first);
      store(own, halves_[row % kRowsKept][half] + first);

      // The coder only falls, so one that needed a word still does.
      const Int block = lane_index() + static_cast<int>(first);
      const Mask is_busy =
          (!(differences == 0) || outside < 0 || coder < kLowestState) && block < static_cast<int>(count_);
      VESTIGE_UNROLL
      for (int n = 0; n < EarlierRows::kCount; ++n) store_chosen(earlier.states[n], is_busy, busy_earlier_[n] + busy);
      store_chosen(before, is_busy, busy_states_ + busy);
      store_chosen(coder_before, is_busy, busy_coders_ + busy);
      busy += store_chosen(block, is_busy, busy_blocks_ + busy);
    }
    return busy;
  }

  /// The vectors take turns, so that one's look-up overlaps the next's.
  void decode_busy(int row, int half, std::size_t busy) {
    for (std::size_t first = 0; first < busy; first += kLanes) {
      EarlierRows earlier{};
      VESTIGE_UNROLL
      for (int n = 0; n < EarlierRows::kCount; ++n) earlier.states[n] = load(busy_earlier_[n] + first);
      const Contexts contexts(earlier);
      VESTIGE_UNROLL
      for (int i = 0; i < kHalfRow; ++i) store(contexts[i], busy_contexts_[i] + first);
    }
    for (const Column& contexts : busy_contexts_) {
      for (std::size_t first = 0; first < busy; first += kLanes) {
        const Int states = load(busy_states_ + first);
        Int coder = load(busy_coders_ + first);
        const Int state = pop(coder, gather(thresholds_, load(contexts + first) | shift_in_zeros(states, 30)),
                              [&](Mask low) HWY_ATTR {
                                take_words(lane_bits(low) & lanes_in_use(busy - first), busy_blocks_ + first);
                                return load(words_);
                              });
        store(coder, busy_coders_ + first);
        store(shift_in_zeros(states, 2) | (state << 30), busy_states_ + first);
      }
    }
    std::int32_t* states = halves_[row % kRowsKept][half];
    for (std::size_t i = 0; i < busy; ++i) {
      coders_[busy_blocks_[i]] = busy_coders_[i];
      states[busy_blocks_[i]] = busy_states_[i];
    }
  }

  HWY_NOINLINE void take_words(std::uint32_t lanes, const std::int32_t* blocks) {
    for (; lanes != 0; lanes &= lanes - 1) {
      std::span<const std::uint16_t>& stream = streams_[blocks[std::countr_zero(lanes)]];
      if (stream.empty()) throw_damaged();
      words_[std::countr_zero(lanes)] = stream.front();
      stream = stream.subspan(1);
    }
  }

  void copy_rows(int first_row, VoxelBlock* blocks) const {
    const Column(*halves)[2] = halves_ + first_row % kRowsKept;
    for (std::size_t i = 0; i < count_; ++i) {
      for (int row = 0; row < kRowsCopied; ++row) {
        const auto half = [&](int which) { return std::uint64_t{static_cast<std::uint32_t>(halves[row][which][i])}; };
        blocks[i].rows[first_row + row] = half(0) | half(1) << 32;
      }
    }
  }

  alignas(64) Column halves_[kRowsKept][2] = {};
  Column coders_ = {};
  Column busy_earlier_[EarlierRows::kCount] = {}, busy_contexts_[kHalfRow] = {};
  Column busy_states_ = {}, busy_coders_ = {}, busy_blocks_ = {};
  std::int32_t words_[kMaxLanes] = {};
  std::span<const std::uint16_t> streams_[kPoolBlocks];
  Calm calm_[2] = {};
  const std::int32_t* thresholds_;
  std::size_t count_;
};
