// Beams that end in one voxel share one ray, to its centre. The distance transform keeps what each of its passes found,
// and redoes a piece only if its input has changed.

constexpr int kBeamsPerTeam = 512;
constexpr int kWordsPerTeam = 256;
constexpr int kVoxelsPerWord = 16;
constexpr int kEndBit = 1, kHitBit = 2;

struct Window {
  Int3 size;
  int reach;
  std::int8_t* log_odds;
  std::uint8_t* crossed;
  std::uint32_t* end_bits;  // Two for each voxel.
  std::uint8_t *is_row_current, *is_y_current, *is_z_current;

  [[nodiscard]] VESTIGE_TEAM int bits_at(int voxel) const {
    return static_cast<int>(end_bits[voxel / kVoxelsPerWord] >> voxel % kVoxelsPerWord * 2 & 3);
  }
};

struct Ends {
  float *x, *y, *z;
  int* count;
};

VESTIGE_TEAM Mask has_like_neighbour(const float* lengths, Real own, int row_pixels) {
  Real least = INFINITY;
  VESTIGE_UNROLL
  for (int i = 0; i < 9; ++i) {
    const Real gap = abs(load(lengths + (i / 3 - 1) * row_pixels + i % 3 - 1) - own);
    if (i != 4) least = select(gap < least, gap, least);
  }
  return least <= own * 0.05f || own > 1e30f;
}

VESTIGE_STEP void mark_ends(int item, Window window, PointsView directions, int count, LiveBeams beams) {
  const Float3 from = beams.window_from_sensor.translation_m;
  const Int3 size = window.size;
  const auto until_border = [](float at, Real along, int side) VESTIGE_LAMBDA {
    return select(along > 0.0f, Real(static_cast<float>(side) - at), Real(at)) / max(abs(along), Real(1e-20f));
  };
  for (int i = item * kBeamsPerTeam; i < std::min((item + 1) * kBeamsPerTeam, count); i += kLanes) {
    const Real3 along = rotated(beams.window_from_sensor, load_some(directions, i, count - i));
    const Real norm = sqrt(squared_norm(along));
    const Real given = beams.lengths == nullptr ? Real(1.0f) : load(beams.lengths + i);
    const Real length = beams.has_open_beams ? abs(given) : given;
    Mask is_used = lane_index() < count - i && length * norm > beams.nearest;
    if (beams.row_pixels > 0) is_used = is_used && has_like_neighbour(beams.lengths + i, length, beams.row_pixels);
    const Real most = min(min(until_border(from.x, along.x, size.x), until_border(from.y, along.y, size.y)),
                          min(until_border(from.z, along.z, size.z), beams.farthest / max(norm, Real(1e-20f))));
    const Real3 end = splat(from) + along * select(is_used, min(length, most), Real(0.0f));
    const auto whole = [](Real at, int side)
                           VESTIGE_LAMBDA { return min(max(truncate_to_int(at), Int(0)), Int(side - 1)); };
    const Int voxel = (whole(end.z, size.z) * size.y + whole(end.y, size.y)) * size.x + whole(end.x, size.x);
    each_lane(
        is_used,
        [&](int at, int bits) VESTIGE_LAMBDA {
          atomic_or(window.end_bits + at / kVoxelsPerWord, static_cast<std::uint32_t>(bits) << at % kVoxelsPerWord * 2);
        },
        voxel, select(length < most && given > 0.0f, Int(kEndBit | kHitBit), Int(kEndBit)));
  }
}

/// Their order varies, and changes nothing.
VESTIGE_STEP void list_ends(int item, Window window, int words, Ends ends) {
  for (int word = item * kWordsPerTeam + first_own(); word < std::min((item + 1) * kWordsPerTeam, words);
       word += kOwnStride) {
    for (std::uint32_t left = window.end_bits[word] & 0x55555555U; left != 0; left &= left - 1) {
      const int voxel = word * kVoxelsPerWord + lowest_bit(left) / 2, at = atomic_add(ends.count, 1);
      const int row = voxel / window.size.x, z = row / window.size.y;
      ends.x[at] = static_cast<float>(voxel - row * window.size.x) + 0.5f;
      ends.y[at] = static_cast<float>(row - z * window.size.y) + 0.5f;
      ends.z[at] = static_cast<float>(z) + 0.5f;
    }
  }
}

/// One voxel for each step along its longest axis, in 16.16 fixed point.
VESTIGE_STEP void cross_to_ends(int item, Window window, Ends ends, Float3 from) {
  constexpr float kOne = 65536;
  const int first = item * kLanes, left = *ends.count - first;
  if (left <= 0) return;
  const Real3 span = load_some(PointsView{ends.x, ends.y, ends.z}, first, left) - splat(from);
  const Int steps = truncate_to_int(max(max(abs(span.x), abs(span.y)), abs(span.z))) + 1;
  const Int taken = select(lane_index() < left, steps, Int(0));
  const auto step_of = [&](Real along) VESTIGE_LAMBDA { return truncate_to_int(along * kOne / to_real(steps)); };
  const Int step_x = step_of(span.x), step_y = step_of(span.y), step_z = step_of(span.z);
  Int x = static_cast<int>(from.x * kOne), y = static_cast<int>(from.y * kOne), z = static_cast<int>(from.z * kOne);
  for (int step = 0, most = max_of_lanes(taken); step <= most; ++step) {
    mark_bytes(window.crossed, ((z >> 16) * window.size.y + (y >> 16)) * window.size.x + (x >> 16));
    const Mask goes_on = Int(step) < taken;
    x = select(goes_on, x + step_x, x);
    y = select(goes_on, y + step_y, y);
    z = select(goes_on, z + step_z, z);
  }
}

VESTIGE_STEP void apply_hits(int item, Window window, Ends ends) {
  const Int3 size = window.size;
  for (int i = item * kBeamsPerTeam + first_own(); i < std::min((item + 1) * kBeamsPerTeam, *ends.count);
       i += kOwnStride) {
    const int x = static_cast<int>(ends.x[i]), y = static_cast<int>(ends.y[i]), z = static_cast<int>(ends.z[i]);
    const int row = z * size.y + y, voxel = row * size.x + x;
    if ((window.bits_at(voxel) & kHitBit) == 0) continue;
    window.crossed[voxel] = 0;
    const int before = window.log_odds[voxel];  // NOLINT(bugprone-signed-char-misuse): it is a number.
    int hits = 0;
    for (int near = 0; near < 27 && hits < 3 && before + LogOdds::kHit < LogOdds::kSupported; ++near) {
      const int at_x = x + near % 3 - 1, at_y = y + near / 3 % 3 - 1, at_z = z + near / 9 - 1;
      if (at_x >= 0 && at_y >= 0 && at_z >= 0 && at_x < size.x && at_y < size.y && at_z < size.z)
        hits += window.bits_at((at_z * size.y + at_y) * size.x + at_x) / kHitBit;
    }
    const int after = hits >= 3 ? LogOdds::kSupported : std::min(before + LogOdds::kHit, int{LogOdds::kHighest});
    window.log_odds[voxel] = static_cast<std::int8_t>(after);
    if (before < LogOdds::kOccupied && after >= LogOdds::kOccupied) clear_byte(window.is_row_current + row);
  }
}

VESTIGE_STEP void apply_misses(int row, Window window) {
  const int width = window.size.x;
  std::int8_t* __restrict log_odds = window.log_odds + static_cast<std::size_t>(row) * width;
  std::uint8_t* __restrict crossed = window.crossed + static_cast<std::size_t>(row) * width;
  std::uint8_t marks = 0, flips = 0;
  for (int x = first_own(); x < width; x += kOwnStride) marks |= crossed[x];
  if (sum_of_own(int{marks}) == 0) return;
  for (int x = first_own(); x < width; x += kOwnStride) {
    const std::int8_t before = log_odds[x];
    const auto lower = static_cast<std::int8_t>(before - crossed[x] * LogOdds::kMiss);
    log_odds[x] = lower < LogOdds::kLowest ? std::int8_t{LogOdds::kLowest} : lower;
    flips |= static_cast<std::uint8_t>((before >= LogOdds::kOccupied) != (lower >= LogOdds::kOccupied));
    crossed[x] = 0;
  }
  if (flips != 0) clear_byte(window.is_row_current + row);
}

/// Stores what `spread_with` finds. If that is new, the next pass must redo the pieces that read it: those within
/// reach of `at`, which lie `stride` apart.
template <class Spread>
VESTIGE_TEAM void renew(std::int16_t* squares, std::uint8_t* is_current, int at, int side, int stride, int reach,
                        Spread spread_with) {
  std::int16_t changes = 0;
  spread_with([&](int i, std::int16_t square) VESTIGE_LAMBDA {
    changes = static_cast<std::int16_t>(changes | (squares[i] ^ square));
    squares[i] = square;
  });
  if (sum_of_own(changes != 0 ? 1 : 0) == 0) return;
  for (int offset = first_own() - std::min(reach, at); offset <= std::min(reach, side - 1 - at); offset += kOwnStride)
    clear_byte(is_current + std::ptrdiff_t{offset} * stride);
}

VESTIGE_STEP void renew_along_x(int item, Window window, std::int16_t* to) {
  const Piece piece(item, window.size);
  const int per_row = divide_up(window.size.x, kPieceNodes);
  if (window.is_row_current[item / per_row] != 0) return;
  renew(to + piece.first, window.is_y_current + item, piece.y, window.size.y, per_row, window.reach,
        [&](auto keep) VESTIGE_LAMBDA {
          spread_x(
              piece, window.size, window.reach,
              [&](std::ptrdiff_t voxel) VESTIGE_LAMBDA { return window.log_odds[voxel] < LogOdds::kOccupied; }, keep);
        });
}

VESTIGE_STEP void renew_along_y(int item, Window window, const std::int16_t* from, std::int16_t* to) {
  if (window.is_y_current[item] != 0) return;
  const Piece piece(item, window.size);
  renew(to + piece.first, window.is_z_current + item, piece.z, window.size.z,
        divide_up(window.size.x, kPieceNodes) * window.size.y, window.reach,
        [&](auto keep) VESTIGE_LAMBDA { spread_y(piece, window.size, window.reach, from, keep); });
}

/// Upwards first, so that neighbouring teams read the same lines.
VESTIGE_STEP void renew_along_z(int turn, Window window, const std::int16_t* from, const std::uint8_t* value_of_square,
                                std::uint8_t* distances) {
  const int per_layer = divide_up(window.size.x, kPieceNodes) * window.size.y;
  const int item = turn % window.size.z * per_layer + turn / window.size.z;
  if (window.is_z_current[item] != 0) return;
  const Piece piece(item, window.size);
  spread_z(piece, window.size, window.reach, from,
           [&](int i, std::int16_t square) VESTIGE_LAMBDA { distances[piece.first + i] = value_of_square[square]; });
}

VESTIGE_STEP void shift_rows(int row, Int3 size, Int3 by, const std::int8_t* from, std::int8_t* to) {
  const int y = row % size.y + by.y, z = row / size.y + by.z;
  if (y < 0 || z < 0 || y >= size.y || z >= size.z) return;
  const int first = row * size.x, other = (z * size.y + y) * size.x + by.x, end = std::min(size.x, size.x - by.x);
  for (int x = std::max(0, -by.x) + first_own(); x < end; x += kOwnStride) to[first + x] = from[other + x];
}

VESTIGE_STEP void read_voxels(int item, const std::int8_t* log_odds, const std::uint8_t* distances,
                              const std::int32_t* voxels, int count, LiveVoxel* found) {
  for (int i = item * kBeamsPerTeam + first_own(); i < std::min((item + 1) * kBeamsPerTeam, count); i += kOwnStride)
    found[i] = {log_odds[voxels[i]], distances[voxels[i]]};
}

struct BoxCopy {
  Int3 first, size;
  std::int8_t* log_odds;
  std::uint8_t* distances;
};

VESTIGE_STEP void read_rows(int row, Int3 size, const std::int8_t* log_odds, const std::uint8_t* distances,
                            BoxCopy box) {
  const int from = ((box.first.z + row / box.size.y) * size.y + box.first.y + row % box.size.y) * size.x + box.first.x;
  const int width = box.size.x;
  std::int8_t* __restrict to_log_odds = box.log_odds + static_cast<std::size_t>(row) * width;
  std::uint8_t* __restrict to_distances = box.distances + static_cast<std::size_t>(row) * width;
  for (int x = first_own(); x < width; x += kOwnStride) to_log_odds[x] = log_odds[from + x];
  for (int x = first_own(); x < width; x += kOwnStride) to_distances[x] = distances[from + x];
}

class TeamLiveGrid final : public LiveGrid {
 public:
  explicit TeamLiveGrid(const LiveShape& shape) : size_(shape.size), reach_(shape.reach) {
    const auto is_side = [](int side) { return side >= 1 && side <= kLongestLiveSide; };
    if (!is_side(size_.x) || !is_side(size_.y) || !is_side(size_.z) || voxels() > std::size_t{1} << 30 || reach_ < 0 ||
        reach_ > kLongestReachNodes || static_cast<int>(shape.value_of_square.size()) != reach_ * reach_ + 1)
      throw InputError("a live grid has at most 2,048 voxels a side, 2^30 in all, and a reach of at most 127");
    queue_.upload(table_, shape.value_of_square);
    for (Array<std::int8_t>& bytes : bytes_) queue_.fill_bytes(bytes.reserve(voxels()), voxels());
    for (Array<std::int16_t>& squares : squares_)
      queue_.fill_bytes(squares.reserve(voxels() + kPieceNodes), voxels() + kPieceNodes);
    queue_.fill_bytes(end_bits_.reserve(words() + 1), words() + 1);
    queue_.fill_bytes(is_current_.reserve(flags()), flags());
    distances_.reserve(voxels());
    renew_distances();
  }

  void set_directions(const Points& directions) override {
    count_ = static_cast<int>(directions.size());
    directions_ = {queue_.upload(axes_[0], directions.x), queue_.upload(axes_[1], directions.y),
                   queue_.upload(axes_[2], directions.z)};
    queue_.wait();
  }

  void add(const LiveBeams& given) override {
    LiveBeams beams = given;
    Float3& from = beams.window_from_sensor.translation_m;
    const auto settle = [](float& at, int side) {
      at = std::floor(at * 256) / 256;  // Exact in fixed point, so every back end walks alike.
      return at >= 0 && at < static_cast<float>(side);
    };
    if (!settle(from.x, size_.x) || !settle(from.y, size_.y) || !settle(from.z, size_.z) || beams.row_pixels < 0 ||
        (beams.row_pixels > 0 && beams.lengths == nullptr))
      throw InputError("the sensor must lie in the live grid, and an image needs lengths");
    const auto count = static_cast<std::size_t>(count_);
    if (beams.lengths != nullptr && count > 0) {
      const std::size_t margin = beams.row_pixels + 1 + kMostTeamLanes;
      float* lengths = queue_.fill_bytes(lengths_.reserve(count + 2 * margin), margin) + margin;
      queue_.upload_rows(lengths, count, beams.lengths, count, 1);
      queue_.fill_bytes(lengths + count, margin);
      beams.lengths = lengths;
    }
    float* room = ends_.reserve(3 * count);
    const Ends ends{room, room + count, room + 2 * count, reinterpret_cast<int*>(end_bits_.get() + words())};
    const Window all = window();
    queue_.run<mark_ends>({divide_up(count_, kBeamsPerTeam), 16}, all, directions_, count_, beams);
    queue_.run<list_ends>({divide_up<std::size_t>(words(), kWordsPerTeam), 256}, all, static_cast<int>(words()), ends);
    queue_.run<cross_to_ends>({divide_up(count_, kLanes), 64}, all, ends, from);
    queue_.run<apply_hits>({divide_up(count_, kBeamsPerTeam), 8}, all, ends);
    queue_.run<apply_misses>({rows(), 1024}, all);
    queue_.fill_bytes(end_bits_.get(), words() + 1);
    renew_distances();
  }

  void shift(Int3 by) override {
    const auto bounded = [](int step) { return std::clamp(step, -kLongestLiveSide, kLongestLiveSide); };
    queue_.run<shift_rows>({rows(), 1024}, size_, Int3{bounded(by.x), bounded(by.y), bounded(by.z)},
                           bytes_[held_].get(), bytes_[1 - held_].get());
    queue_.fill_bytes(bytes_[held_].get(), voxels());
    held_ = 1 - held_;
    queue_.fill_bytes(is_current_.get(), rows());
  }

  std::vector<LiveVoxel> look_up(const std::vector<std::int32_t>& numbers) override {
    for (const std::int32_t number : numbers) {
      if (static_cast<std::size_t>(number) >= voxels()) throw InputError("a voxel lies outside the live grid");
    }
    std::vector<LiveVoxel> found(numbers.size());
    if (found.empty()) return found;
    const auto count = static_cast<int>(numbers.size());
    LiveVoxel* room = queue_.room_for(found_, found.data(), found.size());
    queue_.run<read_voxels>({divide_up(count, kBeamsPerTeam), 32}, bytes_[held_].get(), distances_.get(),
                            queue_.send(numbers_, numbers), count, room);
    queue_.fetch(found.data(), room, found.size());
    queue_.wait();
    return found;
  }

  void read_box(Int3 first, Int3 size, std::vector<std::int8_t>& log_odds,
                std::vector<std::uint8_t>& distances) override {
    const auto fits = [](int from, int count, int side) { return from >= 0 && count > 0 && count <= side - from; };
    if (!fits(first.x, size.x, size_.x) || !fits(first.y, size.y, size_.y) || !fits(first.z, size.z, size_.z))
      throw InputError("a box lies outside the live grid");
    const std::size_t box_rows = static_cast<std::size_t>(size.y) * size.z, count = box_rows * size.x;
    log_odds.resize(count);
    distances.resize(count);
    const BoxCopy box{first, size, queue_.room_for(box_log_odds_, log_odds.data(), count),
                      queue_.room_for(box_distances_, distances.data(), count)};
    queue_.run<read_rows>({box_rows, 4096}, size_, bytes_[held_].get(), distances_.get(), box);
    queue_.fetch(log_odds.data(), box.log_odds, count);
    queue_.fetch(distances.data(), box.distances, count);
    queue_.wait();
  }

  const std::int8_t* log_odds() override {
    const std::int8_t* values = queue_.view(on_host_, bytes_[held_].get(), voxels());
    queue_.wait();
    return values;
  }

 private:
  [[nodiscard]] std::size_t rows() const { return static_cast<std::size_t>(size_.y) * size_.z; }
  [[nodiscard]] std::size_t voxels() const { return rows() * size_.x; }
  [[nodiscard]] std::size_t words() const { return divide_up<std::size_t>(voxels(), kVoxelsPerWord); }
  [[nodiscard]] std::size_t pieces() const { return rows() * divide_up(size_.x, kPieceNodes); }
  [[nodiscard]] std::size_t flags() const { return rows() + 2 * pieces(); }

  [[nodiscard]] Window window() const {
    std::uint8_t* is_current = is_current_.get();
    return {size_,           reach_,     bytes_[held_].get(), reinterpret_cast<std::uint8_t*>(bytes_[1 - held_].get()),
            end_bits_.get(), is_current, is_current + rows(), is_current + rows() + pieces()};
  }

  void renew_distances() {
    const Items all(pieces(), 256);
    queue_.run<renew_along_x>(all, window(), squares_[0].get());
    queue_.run<renew_along_y>(all, window(), squares_[0].get(), squares_[1].get());
    queue_.run<renew_along_z>(all, window(), squares_[1].get(), table_.get(), distances_.get());
    queue_.fill_bytes(is_current_.get(), flags(), 1);
    queue_.wait();
  }

  Queue queue_;
  Int3 size_;
  int reach_, count_ = 0;
  int held_ = 0;  // Which has the log-odds. The other has the rays' marks, and is 0 between calls.
  Array<std::int8_t> bytes_[2];
  Array<std::uint32_t> end_bits_;  // And then the number of ends.
  Array<std::int16_t> squares_[2];
  Array<std::uint8_t> distances_, table_, is_current_, box_distances_;
  Array<std::int8_t> box_log_odds_;
  Array<float> axes_[3], lengths_, ends_;
  PointsView directions_{};
  Array<std::int32_t> numbers_;
  Array<LiveVoxel> found_;
  std::vector<std::int8_t> on_host_;
};
