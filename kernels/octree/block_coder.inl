// One block a lane: contexts, and rANS with a 31-bit state and 16-bit words. `cells` points at the first lane's cell 0,
// and one block's cells lie `stride` bytes apart.

constexpr int kLowestState = kProbabilityOne;

template <class Stride>
VESTIGE_HD Int context_of(const std::uint8_t* cell, Stride stride) {
  const auto neighbour = [&](int dx, int dy, int dz) {
    const std::ptrdiff_t cells_away = dx + dy * kRowCells + dz * kSliceCells;
    return load(cell + cells_away * stride);
  };
  return neighbour(-1, 0, 0) | (neighbour(0, -1, 0) << 2) | (neighbour(0, 0, -1) << 4) | (neighbour(1, -1, 0) << 6) |
         (neighbour(-1, -1, 0) << 8) | (neighbour(1, 0, -1) << 10) | (neighbour(0, 1, -1) << 12) |
         (neighbour(-1, 0, -1) << 14) | (neighbour(0, -1, -1) << 16);
}

template <class Byte, class Stride>
VESTIGE_HD Byte* cell_at(Byte* cells, Stride stride, int place) {
  return cells + static_cast<std::ptrdiff_t>(cell_of_place(place)) * stride;
}

struct Interval {
  Int start, size;
};

VESTIGE_HD Interval interval_of(Int thresholds, Int state) {
  const Int free_start = thresholds & 0xffff;
  const Int occupied_start = thresholds >> 16;
  const Int start = select(state == kUnknown, Int(0), select(state == kFree, free_start, occupied_start));
  const Int end = select(state == kUnknown, free_start, select(state == kFree, occupied_start, Int(kProbabilityOne)));
  return {start, end - start};
}

/// rANS codes backwards: `emit(lanes, word)` gets each stream's words last first.
template <class Stride, class Emit>
VESTIGE_HD void encode_block(const std::uint8_t* cells, Stride stride, const std::int32_t* thresholds, Emit emit) {
  Int coder = kLowestState;
  for (int place = kBlockVoxels - 1; place >= 0; --place) {
    const std::uint8_t* cell = cell_at(cells, stride, place);
    const Interval interval = interval_of(gather(thresholds, context_of(cell, stride)), load(cell));
    const Real inverse_size = 1.0f / to_real(interval.size);
    const Mask full = !((coder >> 16) < interval.size);
    if (any(full)) {
      emit(full, coder & 0xffff);
      coder = select(full, coder >> 16, coder);
    }
    // Vectors cannot divide integers. The quotient is below 2^16, so this float one is right or one too small.
    Int quotient = truncate_to_int(to_real(coder) * inverse_size - 0.25f);
    const Int remainder = coder - quotient * interval.size;
    quotient = select(remainder < interval.size, quotient, quotient + 1);
    coder = coder + interval.start + quotient * (kProbabilityOne - interval.size);
  }
  const Mask all = 0 < coder;
  emit(all, coder & 0xffff);
  emit(all, coder >> 16);
}

struct DecodedBlock {
  Int voxels;
  Mask intact;  // The coder came back to where the encoder started.
};

/// `next_word(lanes)` gives the next word of each stream in `lanes`.
template <class Stride, class NextWord>
VESTIGE_HD DecodedBlock decode_block(std::uint8_t* cells, Stride stride, const std::int32_t* thresholds,
                                     NextWord next_word) {
  Int voxels = 0;
  const Mask all = voxels == 0;
  Int coder = (next_word(all) & 0x7fff) << 16;
  coder = coder | next_word(all);
  for (int place = 0; place < kBlockVoxels; ++place) {
    std::uint8_t* cell = cell_at(cells, stride, place);
    const Int starts = gather(thresholds, context_of(cell, stride));
    const Int slot = coder & (kProbabilityOne - 1);
    const Int state =
        select(slot < (starts & 0xffff), Int(kUnknown), select(slot < (starts >> 16), Int(kFree), Int(kOccupied)));
    store(state, cell);
    voxels = voxels + min(state, Int(1));
    const Interval interval = interval_of(starts, state);
    coder = interval.size * (coder >> kProbabilityBits) + slot - interval.start;
    const Mask low = coder < kLowestState;
    if (any(low)) coder = select(low, ((coder & 0x7fff) << 16) | next_word(low), coder);
  }
  return {voxels, coder == kLowestState};
}
