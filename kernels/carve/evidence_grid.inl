// The host keeps the directory of cells, and the back end their voxels. A box's rays leave a byte in each voxel that
// they touch, and each cell with one then gains its misses.

/// Of a count, while a measurement's own hits are kept from its misses.
constexpr std::int32_t kJustHit = INT32_MIN;
constexpr std::int32_t kOneHit = 1 << 16;

/// One ray a lane, a face at a time (Amanatides and Woo), with times compared as cross products. A lane that has
/// finished stays on its last voxel.
VESTIGE_STEP void walk_rays(int item, CarveBox box, Index3 origin_ticks, const Segment* segments, int count,
                            std::uint8_t* marks) {
  const Int ray =
      min(lane_index() + item * kLanes, count - 1) * static_cast<int>(sizeof(Segment) / sizeof(std::int32_t));
  const auto* fields = reinterpret_cast<const std::int32_t*>(segments);
  Int span[3], to_face[3], own_bits[3], stride[3];
  Int offset = 0;
  Int steps = 0;
  int shift = 9;
  VESTIGE_UNROLL
  for (int axis = 0; axis < 3; ++axis) {
    const Int signed_span = gather(fields + axis, ray);
    const Int first = gather(fields + 3 + axis, ray);
    const Int last = gather(fields + 6 + axis, ray);
    const Mask falls = signed_span < 0;
    const Int inside = first - 8 * box.low[axis];
    span[axis] = max(signed_span, 0 - signed_span);
    to_face[axis] =
        select(falls, origin_ticks[axis] - first * kTicksPerVoxel, (first + 1) * kTicksPerVoxel - origin_ticks[axis]);
    steps = steps + max(last - first, first - last);
    offset = offset | (inside & 7) << 3 * axis | (inside >> 3) << shift;
    own_bits[axis] = 7 << 3 * axis | ((1 << box.bits[axis]) - 1) << shift;
    // Taking away an axis's own bits adds 1 to them, since the carry runs through the gaps.
    stride[axis] = select(falls, Int(1), own_bits[axis]);
    shift += box.bits[axis];
  }
  // Positive if the ray meets its next face on the second axis before that on the first. The products may wrap.
  const auto lead = [&](int a, int b) VESTIGE_LAMBDA {
    return wrapping_sub(wrapping_mul(to_face[a], span[b]), wrapping_mul(to_face[b], span[a]));
  };
  Int xy = lead(0, 1);
  Int xz = lead(0, 2);
  Int yz = lead(1, 2);
  const Int gain[3] = {span[0] * kTicksPerVoxel, span[1] * kTicksPerVoxel, span[2] * kTicksPerVoxel};
  mark_bytes(marks, offset);
  for (int step = 0, most = max_of_lanes(steps); step < most; ++step) {
    const Mask by_x = max(xy, xz) < 1;
    const Mask by_y = !by_x && yz < 1;
    const Int bits = select(step < steps, select(by_x, own_bits[0], select(by_y, own_bits[1], own_bits[2])), Int(0));
    const Int own = offset & bits;
    offset = (offset ^ own) | ((own - select(by_x, stride[0], select(by_y, stride[1], stride[2]))) & bits);
    xy = select(by_x, xy + gain[1], select(by_y, xy - gain[0], xy));
    xz = select(by_x, xz + gain[2], select(by_y, xz, xz - gain[0]));
    yz = select(by_x, yz, select(by_y, yz + gain[2], yz - gain[1]));
    mark_bytes(marks, offset);
  }
}

VESTIGE_HD Index3 cell_in(const CarveBox& box, int number) {
  return {number % box.sides[0], number / box.sides[0] % box.sides[1], number / box.sides[0] / box.sides[1]};
}

VESTIGE_HD int first_mark_of(const CarveBox& box, const Index3& cell) {
  return (cell[0] | (cell[1] | cell[2] << box.bits[1]) << box.bits[0]) * kCellVoxels;
}

VESTIGE_STEP void find_marked_cells(int item, CarveBox box, const std::uint8_t* marks, std::uint8_t* is_marked) {
  const auto* words = reinterpret_cast<const std::int32_t*>(marks + first_mark_of(box, cell_in(box, item)));
  Int all = 0;
  for (int i = 0; i < kCellVoxels / 4; i += kLanes) all = all | load(words + i);
  is_marked[item] = any(all != 0) ? 1 : 0;
}

struct MarkedCell {
  std::int32_t first_mark;
  std::int32_t number;  ///< In the grid, or -1.
};

/// It leaves the marks clear for the next box.
VESTIGE_STEP void add_misses(int item, const MarkedCell* cells, std::uint8_t* all_marks, std::int32_t* all_counts) {
  const MarkedCell cell = cells[item];
  std::uint8_t* marks = all_marks + cell.first_mark;
  std::int32_t* counts = all_counts + std::size_t{kCellVoxels} * std::max(cell.number, 0);
  for (int i = 0; i < kCellVoxels; i += kLanes) {
    if (cell.number >= 0) {
      const Int count = load(counts + i);
      store(select(count < 0, count, count + load(marks + i)), counts + i);
    }
    store(Int(0), marks + i);
  }
}

struct PlacedHit {
  std::int32_t cell, page, place, rgb, centikelvin;
};

constexpr int kHitsPerTeam = 64;

struct Voxels {
  std::int32_t* counts;
  std::int32_t* pages;
  AppearanceSums* appearances;
  int* appearance_count;
};

VESTIGE_STEP void add_hits(int item, const PlacedHit* hits, int count, Voxels voxels) {
  for (int i = item * kHitsPerTeam + first_own(); i < std::min((item + 1) * kHitsPerTeam, count); i += kOwnStride) {
    const PlacedHit hit = hits[i];
    std::int32_t& counted = voxels.counts[std::size_t{kCellVoxels} * hit.cell + hit.place];
    counted = (counted + kOneHit) | kJustHit;
    if (hit.page < 0) continue;
    std::int32_t& number = voxels.pages[std::size_t{kCellVoxels} * hit.page + hit.place];
    AppearanceSums sums = number < 0 ? AppearanceSums{} : voxels.appearances[number];
    if (number < 0) number = atomic_add(voxels.appearance_count, 1);
    if (hit.rgb >= 0) {
      ++sums.colors;
      VESTIGE_UNROLL
      for (int channel = 0; channel < 3; ++channel) sums.rgb[channel] += hit.rgb >> 8 * channel & 255;
    }
    sums.temperatures += hit.centikelvin < 0 ? 0 : 1;
    sums.centikelvin += std::max(hit.centikelvin, 0);
    voxels.appearances[number] = sums;
  }
}

VESTIGE_STEP void settle_hits(int item, const PlacedHit* hits, int count, std::int32_t* counts) {
  for (int i = item * kHitsPerTeam + first_own(); i < std::min((item + 1) * kHitsPerTeam, count); i += kOwnStride)
    counts[std::size_t{kCellVoxels} * hits[i].cell + hits[i].place] &= ~kJustHit;
}

class TeamEvidenceGrid final : public EvidenceGrid {
 public:
  TeamEvidenceGrid() { queue_.fill_bytes(appearance_count_.reserve(1), 1); }

  void add(const GridUpdate& update, const CellBox& within) override {
    place_hits(update.hits, within);
    const auto count = static_cast<int>(hits_.size());
    const Items teams(divide_up(count, kHitsPerTeam), 128);
    const PlacedHit* hits = queue_.send(sent_hits_, hits_);
    queue_.run<add_hits>(teams, hits, count,
                         Voxels{counts_.get(), pages_.get(), appearances_.get(), appearance_count_.get()});
    cut_rays(update.sensor_ticks, update.ends_ticks,
             [&](const CarveBox& box, const std::vector<Segment>& segments) { carve(update, box, segments, within); });
    queue_.run<settle_hits>(teams, hits, count, counts_.get());
    queue_.fetch(&appearances_in_use_, appearance_count_.get(), 1);
    queue_.wait();
    ++measurements_;
  }

  [[nodiscard]] std::size_t bytes() const override {
    return (cells_in_use_ + pages_in_use_) * kCellVoxels * sizeof(std::int32_t) +
           appearances_in_use_ * sizeof(AppearanceSums);
  }

  [[nodiscard]] bool is_full() const override { return measurements_ == INT16_MAX || bytes() > room_bytes_; }

  GridContents contents() override {
    const GridContents contents{&directory_.all(),
                                queue_.view(counts_on_host_, counts_.get(), cells_in_use_ * kCellVoxels),
                                queue_.view(pages_on_host_, pages_.get(), pages_in_use_ * kCellVoxels),
                                queue_.view(appearances_on_host_, appearances_.get(), appearances_in_use_)};
    queue_.wait();
    return contents;
  }

  void clear() override {
    directory_.clear();
    cells_in_use_ = pages_in_use_ = 0;
    measurements_ = appearances_in_use_ = 0;
    queue_.fill_bytes(appearance_count_.get(), 1);
  }

 private:
  void place_hits(const std::vector<VoxelHit>& hits, const CellBox& within) {
    hits_.clear();
    auto pages = static_cast<std::int32_t>(pages_in_use_);
    for (const VoxelHit& hit : hits) {
      const Index3& v = hit.voxel;
      if (!within.holds({v[0] >> 3, v[1] >> 3, v[2] >> 3})) continue;
      const std::size_t number = directory_.index_of(v[0] >> 3, v[1] >> 3, v[2] >> 3);
      const bool has_appearance = hit.rgb >= 0 || hit.centikelvin >= 0;
      std::int32_t& page = directory_[number].page;
      if (has_appearance && page < 0) page = pages++;
      hits_.push_back({static_cast<std::int32_t>(number), has_appearance ? page : -1,
                       (v[2] & 7) << 6 | (v[1] & 7) << 3 | (v[0] & 7), hit.rgb, hit.centikelvin});
    }
    extend(counts_, cells_in_use_, directory_.all().size(), 0);
    extend(pages_, pages_in_use_, pages, 0xff);
    if (pages > 0) queue_.grow(appearances_, appearances_in_use_, appearances_in_use_ + hits_.size());
  }

  /// To `cells` times kCellVoxels values, with `byte` in the new ones.
  template <class T>
  void extend(Array<T>& values, std::size_t& in_use, std::size_t cells, int byte) {
    if (cells <= in_use) return;
    T* all = queue_.grow(values, in_use * kCellVoxels, cells * kCellVoxels);
    queue_.fill_bytes(all + in_use * kCellVoxels, (cells - in_use) * kCellVoxels, byte);
    in_use = cells;
  }

  void carve(const GridUpdate& update, const CarveBox& box, const std::vector<Segment>& segments,
             const CellBox& within) {
    const auto in_world = [&](const Index3& cell, int axis) {
      return update.frame_cell[axis] + box.low[axis] + cell[axis];
    };
    for (int axis = 0; axis < 3; ++axis) {
      if (in_world(box.sides, axis) <= within.low[axis] || in_world({}, axis) > within.high[axis]) return;
    }
    extend(marks_, marked_cells_, std::size_t{1} << (box.bits[0] + box.bits[1] + box.bits[2]), 0);
    const auto count = static_cast<int>(segments.size());
    const int teams = divide_up(count, kLanes);
    const Int3 origin = update.sensor_ticks;
    // Long tasks, so that threads work far apart and seldom write one line of the cache.
    queue_.run<walk_rays>({teams, std::max<std::size_t>(teams / 16, 16)}, box, Index3{origin.x, origin.y, origin.z},
                          queue_.send(segments_, segments), count, marks_.get());
    is_marked_.resize(static_cast<std::size_t>(box.sides[0]) * box.sides[1] * box.sides[2]);
    std::uint8_t* flags = queue_.room_for(flags_, is_marked_.data(), is_marked_.size());
    queue_.run<find_marked_cells>({is_marked_.size(), 1024}, box, marks_.get(), flags);
    queue_.fetch(is_marked_.data(), flags, is_marked_.size());
    queue_.wait();
    marked_.clear();
    for (int i = 0; i < static_cast<int>(is_marked_.size()); ++i) {
      if (is_marked_[i] == 0) continue;
      const Index3 cell = cell_in(box, i);
      const Index3 at = {in_world(cell, 0), in_world(cell, 1), in_world(cell, 2)};
      marked_.push_back({first_mark_of(box, cell),
                         within.holds(at) ? static_cast<std::int32_t>(directory_.index_of(at[0], at[1], at[2])) : -1});
    }
    extend(counts_, cells_in_use_, directory_.all().size(), 0);
    queue_.run<add_misses>({marked_.size(), 256}, queue_.send(sent_marked_, marked_), marks_.get(), counts_.get());
  }

  Queue queue_;
  std::size_t room_bytes_ = Queue::room_bytes();
  VoxelTable<GridCell, 4> directory_{1000};
  std::size_t cells_in_use_ = 0, pages_in_use_ = 0, marked_cells_ = 0;
  int measurements_ = 0, appearances_in_use_ = 0;
  Array<std::int32_t> counts_, pages_, appearance_count_;
  Array<AppearanceSums> appearances_;
  Array<std::uint8_t> marks_, flags_;
  Array<Segment> segments_;
  Array<PlacedHit> sent_hits_;
  Array<MarkedCell> sent_marked_;
  std::vector<PlacedHit> hits_;
  std::vector<MarkedCell> marked_;
  std::vector<std::uint8_t> is_marked_;
  std::vector<std::int32_t> counts_on_host_, pages_on_host_;
  std::vector<AppearanceSums> appearances_on_host_;
};
