#include "host/io/map/tile_values.h"

#include "host/io/map/range_coder.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

enum Contents : std::uint8_t { kCounts = 1, kColors = 2, kTemperatures = 4 };

/// Finds a voxel's neighbours among those that were coded before it.
class EarlierVoxels {
 public:
  template <class T>
  const T* find(const std::vector<map::Placed<T>>& list, std::size_t end, const VoxelIndex& voxel) const {
    if (((voxel[0] | voxel[1] | voxel[2]) >> map::kTileBits) != 0) return nullptr;
    return find(list, end, map::place_in_tile(voxel));
  }

  /// The voxel before the one at `place`. Most lie in the same block.
  template <class T>
  const T* find_before(const std::vector<map::Placed<T>>& list, std::size_t end, std::uint32_t place, int axis) const {
    if ((place >> 5 * axis & 31) != 0) return find(list, end, place - (1U << 5 * axis));
    VoxelIndex voxel = map::voxel_in_tile({}, place);
    --voxel[axis];
    return find(list, end, voxel);
  }

  void note(std::uint32_t place, std::size_t number) { numbers_[place] = static_cast<std::uint32_t>(number); }

  static EarlierVoxels& of_this_thread() {
    thread_local EarlierVoxels earlier;
    return earlier;
  }

 private:
  template <class T>
  const T* find(const std::vector<map::Placed<T>>& list, std::size_t end, std::uint32_t place) const {
    const std::uint32_t i = numbers_[place];
    return i < end && list[i].place == place ? &list[i].value : nullptr;  // So stale numbers do no harm.
  }

  std::vector<std::uint32_t> numbers_ = std::vector<std::uint32_t>(std::size_t{1} << 3 * map::kTileBits);
};

int size_class(std::uint64_t value, int largest) { return std::min(static_cast<int>(std::bit_width(value)), largest); }

std::uint64_t total_of(const Evidence& evidence) { return std::uint64_t{evidence.hits} + evidence.misses; }

/// The total, which is smooth through space, and then the share of it that opposes the voxel's state.
template <class Coder, class Voxels>
bool code_counts(Coder& coder, Voxels& voxels) {
  struct Models {
    NumberModel total[2][4][5][4], opposing[2][6][5];
  };
  const auto models = std::make_unique<Models>();
  EarlierVoxels& earlier = EarlierVoxels::of_this_thread();
  for (std::size_t i = 0; i < voxels.size(); ++i) {
    const Evidence given = voxels[i].value;
    const int state = given.occupied() ? 1 : 0;
    const auto opposing_of = [state](const Evidence& evidence) { return state == 1 ? evidence.misses : evidence.hits; };
    std::uint64_t low = UINT64_MAX, high = 0, sum = 0, opposing_sum = 0;
    int known = 0;
    VESTIGE_UNROLL
    for (int axis = 0; axis < 3; ++axis) {
      const Evidence* neighbour = earlier.find_before(voxels, i, voxels[i].place, axis);
      if (neighbour == nullptr) continue;
      low = std::min(low, total_of(*neighbour));
      high = std::max(high, total_of(*neighbour));
      sum += total_of(*neighbour);
      opposing_sum += opposing_of(*neighbour);
      ++known;
    }
    if (known == 0) low = high = 1;
    const std::uint64_t guess = known == 3 ? sum - low - high : low;
    const std::uint64_t total =
        models->total[state][known][size_class(high - low, 4)][size_class(guess - 1, 3)].code_near(
            coder, total_of(given), guess);
    const std::uint64_t opposing =
        total < 2 ? 0
                  : models->opposing[state][size_class(opposing_sum, 5)][size_class(total / 3, 4)].code(
                        coder, opposing_of(given));
    if constexpr (Coder::kReads) {
      if (opposing >= total || std::max(opposing, total - opposing) > UINT32_MAX) return false;
      Evidence& evidence = voxels[i].value;
      evidence = {static_cast<std::uint32_t>(opposing), static_cast<std::uint32_t>(total - opposing)};
      if (state == 1) std::swap(evidence.hits, evidence.misses);
      if (evidence.occupied() != given.occupied()) return false;
    }
    earlier.note(voxels[i].place, i);
  }
  return true;
}

bool fits_hits(const Appearance& appearance, std::uint32_t hits) {
  return std::max(appearance.colors, appearance.temperatures) <= hits &&
         std::ranges::max(appearance.rgb_sum) <= std::uint64_t{255} * appearance.colors &&
         appearance.centikelvin_sum <= Appearance::kMostCentikelvin * appearance.temperatures;
}

/// Means of red, green, blue and temperature, in 256ths.
struct Means {
  std::array<std::uint64_t, 4> values = {128 << 8, 128 << 8, 128 << 8, 29315 << 8};

  /// Keeps what the neighbours do not tell.
  void take(const std::vector<map::Placed<Appearance>>& list, std::size_t end, const VoxelIndex& v) {
    static constexpr int kOffsets[9][3] = {{-1, 0, 0}, {0, -1, 0},  {0, 0, -1}, {-1, -1, 0}, {1, -1, 0},
                                           {1, 0, -1}, {-1, 0, -1}, {0, 1, -1}, {0, -1, -1}};
    std::array<std::uint64_t, 4> sums{}, weights{};
    const EarlierVoxels& earlier = EarlierVoxels::of_this_thread();
    for (int i = 0; i < 9; ++i) {
      const Appearance* near =
          earlier.find(list, end, {v[0] + kOffsets[i][0], v[1] + kOffsets[i][1], v[2] + kOffsets[i][2]});
      for (int channel = 0; channel < 4 && near != nullptr; ++channel) {
        const std::uint64_t count = channel < 3 ? near->colors : near->temperatures;
        if (count == 0) continue;
        const std::uint64_t weight = i < 3 ? 4 : 1;
        sums[channel] += weight * ((channel < 3 ? near->rgb_sum[channel] : near->centikelvin_sum) * 256 / count);
        weights[channel] += weight;
      }
    }
    for (int channel = 0; channel < 4; ++channel) {
      if (weights[channel] > 0) values[channel] = sums[channel] / weights[channel];
    }
  }

  [[nodiscard]] std::uint64_t sum(int channel, std::uint32_t count) const {
    return (values[channel] * count + 128) >> 8;
  }
};

class AppearanceModel {
 public:
  /// Returns nothing for numbers out of range.
  template <class Coder>
  std::optional<Appearance> code(Coder& coder, const Appearance& given, std::uint32_t hits, const Means& means,
                                 int contents) {
    Appearance coded;
    if ((contents & kColors) != 0) coded.colors = code_count(coder, 0, given.colors, hits);
    if ((contents & kTemperatures) != 0) coded.temperatures = code_count(coder, 1, given.temperatures, hits);
    if (coded.colors > 0) {
      const int size = size_class(coded.colors, 7);
      const std::uint64_t green_guess = means.sum(1, coded.colors);
      const std::uint64_t green = green_[size][surprise_].code_near(coder, given.rgb_sum[1], green_guess);
      if (green > std::uint64_t{255} * coded.colors) return std::nullopt;
      surprise_ = size_class((green < green_guess ? green_guess - green : green - green_guess) / coded.colors / 2, 5);
      coded.rgb_sum[1] = green;
      // Red and blue mostly err as green does.
      for (const int i : {0, 2}) {
        const std::uint64_t guess = std::max(means.sum(i, coded.colors) + green, green_guess) - green_guess;
        coded.rgb_sum[i] = red_blue_[i / 2][size][surprise_].code_near(coder, given.rgb_sum[i], guess);
      }
    }
    if (coded.temperatures > 0) {
      coded.centikelvin_sum = temperature_[size_class(coded.temperatures, 7)].code_near(
          coder, given.centikelvin_sum, means.sum(3, coded.temperatures));
    }
    return fits_hits(coded, hits) ? std::optional(coded) : std::nullopt;
  }

 private:
  template <class Coder>
  std::uint32_t code_count(Coder& coder, int kind, std::uint32_t count, std::uint32_t hits) {
    bool& was_full = was_full_[kind];
    was_full = code_bit(coder, is_full_[kind][was_full ? 1 : 0], count == hits);
    return was_full ? hits : static_cast<std::uint32_t>(count_[kind][size_class(hits, 7)].code(coder, count));
  }

  BitModel is_full_[2][2];
  NumberModel count_[2][8], green_[8][6], red_blue_[2][8][6], temperature_[8];
  bool was_full_[2] = {true, true};
  int surprise_ = 0;
};

template <class Coder, class SomeTile>
bool code_appearances(Coder& coder, SomeTile& tile, int contents) {
  const auto model = std::make_unique<AppearanceModel>();
  Means means;
  std::size_t done = 0;
  for (const auto& [place, evidence] : tile.voxels) {
    if (evidence.hits == 0) continue;
    const bool is_given = done < tile.appearances.size() && tile.appearances[done].place == place;
    const Appearance given = is_given ? tile.appearances[done].value : Appearance{};
    if (!fits_hits(given, evidence.hits)) return false;
    means.take(tile.appearances, done, map::voxel_in_tile({}, place));
    const std::optional<Appearance> coded = model->code(coder, given, evidence.hits, means, contents);
    if (!coded) return false;
    if (*coded == Appearance{}) continue;
    if constexpr (Coder::kReads) tile.appearances.push_back({place, *coded});
    EarlierVoxels::of_this_thread().note(place, done++);
  }
  return done == tile.appearances.size();
}

}  // namespace

std::string encode_values(const map::Tile& tile) {
  int contents = 0;
  for (const auto& [place, evidence] : tile.voxels) contents |= total_of(evidence) > 1 ? kCounts : 0;
  for (const auto& [place, appearance] : tile.appearances)
    contents |= (appearance.colors > 0 ? kColors : 0) | (appearance.temperatures > 0 ? kTemperatures : 0);
  RangeEncoder encoder;
  if ((contents & kCounts) != 0) code_counts(encoder, tile.voxels);
  if (!tile.appearances.empty() && !code_appearances(encoder, tile, contents))
    throw InputError("a voxel has a colour or temperature that its hits cannot have given");
  return contents == 0 ? std::string() : std::string(1, static_cast<char>(contents)).append(encoder.finish());
}

bool decode_values(std::string_view bytes, map::Tile& tile) {
  if (bytes.empty()) return true;
  const int contents = static_cast<std::uint8_t>(bytes[0]);
  RangeDecoder decoder(bytes.substr(1));
  return contents <= (kCounts | kColors | kTemperatures) &&
         ((contents & kCounts) == 0 || code_counts(decoder, tile.voxels)) &&
         (contents <= kCounts || code_appearances(decoder, tile, contents)) && decoder.is_at_end();
}

}  // namespace vestige::io
