// A set of voxels that many lanes add to: a hash table of cells of 8^3 bits.

constexpr int kCellWords = 16;

/// 21 bits for each of the cell's x, y and z. It is never 0, which marks an empty slot.
VESTIGE_HD std::uint64_t key_of_cell(Int3 voxel) {
  const auto part = [](std::int32_t i) { return static_cast<std::uint64_t>(std::int64_t{i >> 3} + (1 << 20)); };
  return std::uint64_t{1} << 63 | part(voxel.z) << 42 | part(voxel.y) << 21 | part(voxel.x);
}

VESTIGE_HD Int3 corner_of_cell(std::uint64_t key) {
  const auto part = [key](int shift) { return 8 * (static_cast<std::int32_t>(key >> shift & 0x1fffff) - (1 << 20)); };
  return {part(0), part(21), part(42)};
}

struct CellTable {
  std::uint64_t* keys;
  std::uint32_t* bits;
  std::uint32_t slots;  ///< A power of two.
  int* tally;           ///< The cells, and the searches that failed.
};

/// A long search means that the table is crowded, so it gives up.
VESTIGE_TEAM std::uint32_t* bits_of_cell(const CellTable& table, std::uint64_t key) {
  constexpr int kLongestSearch = 128;
  const auto start = static_cast<std::uint32_t>(mix_bits(key));
  for (int tried = 0; tried < kLongestSearch; ++tried) {
    const std::size_t slot = (start + tried) & (table.slots - 1);
    const std::uint64_t held = set_if_zero(table.keys + slot, key);
    if (held == 0) atomic_add(table.tally, 1);
    if (held == 0 || held == key) return table.bits + slot * kCellWords;
  }
  atomic_add(table.tally + 1, 1);
  return nullptr;
}

/// One lane's. Quick when successive voxels lie close together.
struct CellCursor {
  std::uint64_t key = 0;
  std::uint32_t* bits = nullptr;

  VESTIGE_TEAM void add(const CellTable& table, Int3 voxel) {
    if (const std::uint64_t own = key_of_cell(voxel); own != key) bits = bits_of_cell(table, key = own);
    const int place = (voxel.z & 7) << 6 | (voxel.y & 7) << 3 | (voxel.x & 7);
    if (bits != nullptr) atomic_or(bits + (place >> 5), std::uint32_t{1} << (place & 31));
  }
};

VESTIGE_STEP void add_listed_voxels(int item, CellTable table, const Int3* voxels, int count) {
  CellCursor cursor;
  for (int i = item * kLanes + first_own(); i < count && i < (item + 1) * kLanes; i += kOwnStride)
    cursor.add(table, voxels[i]);
}

VESTIGE_STEP void move_cells(int item, CellTable to, CellTable from) {
  for (int i = item * kLanes + first_own(); i < (item + 1) * kLanes; i += kOwnStride) {
    std::uint32_t* bits = from.keys[i] == 0 ? nullptr : bits_of_cell(to, from.keys[i]);
    for (int word = 0; bits != nullptr && word < kCellWords; ++word)
      bits[word] = from.bits[std::size_t{kCellWords} * i + word];
  }
}

struct ListedCell {
  std::uint64_t key;
  std::uint32_t slot;
  std::uint32_t voxels;  ///< Its own at first, and then those before it.
};

VESTIGE_STEP void list_cells(int item, CellTable table, int* listed, ListedCell* cells) {
  for (int i = item * kLanes + first_own(); i < (item + 1) * kLanes; i += kOwnStride) {
    if (table.keys[i] == 0) continue;
    std::uint32_t voxels = 0;
    for (int word = 0; word < kCellWords; ++word) {
      for (std::uint32_t left = table.bits[std::size_t{kCellWords} * i + word]; left != 0; left &= left - 1) ++voxels;
    }
    cells[atomic_add(listed, 1)] = {table.keys[i], static_cast<std::uint32_t>(i), voxels};
  }
}

VESTIGE_STEP void list_voxels(int item, CellTable table, const ListedCell* cells, int count, Int3* voxels) {
  for (int i = item * kLanes + first_own(); i < count && i < (item + 1) * kLanes; i += kOwnStride) {
    const Int3 corner = corner_of_cell(cells[i].key);
    Int3* to = voxels + cells[i].voxels;
    for (int word = 0; word < kCellWords; ++word) {
      for (std::uint32_t left = table.bits[std::size_t{kCellWords} * cells[i].slot + word]; left != 0;
           left &= left - 1) {
        const int place = 32 * word + lowest_bit(left);
        *to++ = {corner.x + (place & 7), corner.y + (place >> 3 & 7), corner.z + (place >> 6)};
      }
    }
  }
}

class CellSet {
 public:
  explicit CellSet(const Queue& queue) : queue_(queue) { clear(room_, 1 << 12); }

  /// `add(table)` queues steps. Adding a voxel twice does no harm, so they run again if the table was too small.
  template <class Add>
  void update(Add add) {
    for (bool has_failed = true; has_failed;) {
      add(room_.table);
      has_failed = !has_settled(room_);
      if (!has_failed && 2 * cells_ <= room_.table.slots) return;
      Room larger;
      for (std::size_t slots = 4 * std::size_t{room_.table.slots};; slots *= 2) {
        clear(larger, slots);
        queue_.run<move_cells>(every_slot(), larger.table, room_.table);
        if (has_settled(larger)) break;
      }
      room_ = std::move(larger);
    }
  }

  VoxelList list() {
    std::vector<ListedCell> cells(cells_);
    Array<ListedCell> sent;
    ListedCell* found = queue_.room_for(sent, cells.data(), cells_);
    queue_.run<list_cells>(every_slot(), room_.table, queue_.fill_bytes(room_.table.tally + 2, 1), found);
    queue_.fetch(cells.data(), found, cells_);
    queue_.wait();
    std::sort(cells.begin(), cells.end(), [](const ListedCell& a, const ListedCell& b) { return a.key < b.key; });
    std::size_t count = 0;
    for (ListedCell& cell : cells) count += std::exchange(cell.voxels, static_cast<std::uint32_t>(count));
    if (count > INT32_MAX) throw InputError("the site has over 2 billion solid voxels; raise `voxel_m`");
    std::vector<Int3> voxels(count);
    Array<Int3> resident;
    Int3* listed = queue_.room_for(resident, voxels.data(), count);
    queue_.run<list_voxels>({divide_up<std::size_t>(cells_, kLanes), 16}, room_.table, queue_.send(sent, cells),
                            static_cast<int>(cells_), listed);
    queue_.fetch(voxels.data(), listed, count);
    queue_.wait();
    return {std::move(voxels), {queue_.hand_over(resident), count}};
  }

 private:
  struct Room {
    Array<std::uint64_t> words;
    CellTable table{};
  };

  void clear(Room& room, std::size_t slots) const {
    const std::size_t words = slots * (1 + kCellWords / 2);
    std::uint64_t* keys = queue_.fill_bytes(room.words.reserve(words + 2), words + 2);
    room.table = {keys, reinterpret_cast<std::uint32_t*>(keys + slots), static_cast<std::uint32_t>(slots),
                  reinterpret_cast<int*>(keys + words)};
  }

  /// Whether every cell found a slot.
  bool has_settled(const Room& room) {
    int tally[2];
    queue_.fetch(tally, room.table.tally, 2);
    queue_.wait();
    cells_ = tally[0];
    return tally[1] == 0;
  }

  [[nodiscard]] Items every_slot() const { return {room_.table.slots / kLanes, 256}; }

  const Queue& queue_;
  Room room_;
  std::size_t cells_ = 0;
};
