#pragma once

#include <algorithm>
#include <array>
#include <map>

#include "kernels/octree/context_model.h"

namespace vestige::reference {

using VoxelStates = std::map<std::array<int, 3>, int>;

inline VoxelStates voxel_states(const kernels::VoxelList& voxels) {
  VoxelStates states;
  for (std::size_t i = 0; i < voxels.size(); ++i) {
    int& state = states[{voxels.x[i], voxels.y[i], voxels.z[i]}];
    state = std::max<int>(state, voxels.state[i]);
  }
  return states;
}

/// The block format, one voxel at a time with integer division. Only the choice of the model is the product's.
class BlockCoder {
 public:
  explicit BlockCoder(const kernels::VoxelList& voxels) {
    std::vector<std::uint8_t>* block = nullptr;
    std::array<int, 3> last{};
    for (std::size_t i = 0; i < voxels.size(); ++i) {
      const std::array corner = {voxels.x[i] >> 5, voxels.y[i] >> 5, voxels.z[i] >> 5};
      if (block == nullptr || corner != last) block = &blocks_.try_emplace(morton(corner), kVoxels).first->second;
      last = corner;
      std::uint8_t& state = (*block)[(voxels.z[i] & 31) * 1024 + (voxels.y[i] & 31) * 32 + (voxels.x[i] & 31)];
      state = std::max(state, voxels.state[i]);
    }
  }

  [[nodiscard]] kernels::CodedVoxels encode() const {
    kernels::CodedVoxels coded;
    kernels::ContextCounts counts(kernels::kContextCountsSize);
    for (const auto& [code, block] : blocks_) {
      for (int place = 0; place < kVoxels; ++place) ++counts[context(block, place) * 4 + block[place]];
      coded.voxels += kVoxels - std::ranges::count(block, 0);
    }
    coded.model = kernels::choose_model(counts);
    const std::vector<std::int32_t> thresholds = kernels::expand_model(coded.model);
    for (const auto& [code, block] : blocks_) {
      std::vector<std::uint16_t> words;
      std::uint32_t x = 32768;
      for (int place = kVoxels - 1; place >= 0; --place) {
        const std::array<std::uint32_t, 4> starts = starts_of(thresholds[context(block, place)]);
        const std::uint32_t size = starts[block[place] + 1] - starts[block[place]];
        if (x >= size << 16) {
          words.push_back(x & 0xffff);
          x >>= 16;
        }
        x = x / size * 32768 + x % size + starts[block[place]];
      }
      words.push_back(x & 0xffff);
      words.push_back(x >> 16);
      coded.words.insert(coded.words.end(), words.rbegin(), words.rend());
      coded.word_ends.push_back(coded.words.size());
      coded.blocks.push_back(code);
    }
    return coded;
  }

  static kernels::VoxelList decode(const kernels::CodedVoxels& coded) {
    const std::vector<std::int32_t> thresholds = kernels::expand_model(coded.model);
    kernels::VoxelList voxels;
    const std::uint16_t* word = coded.words.data();
    for (const std::uint64_t code : coded.blocks) {
      std::array corner = {-kernels::kVoxelLimit, -kernels::kVoxelLimit, -kernels::kVoxelLimit};
      for (int bit = 0; bit < 45; ++bit) corner[bit % 3] += static_cast<int>(code >> bit & 1) << (5 + bit / 3);
      std::vector<std::uint8_t> block(kVoxels);
      std::uint32_t x = word[0] << 16 | word[1];
      word += 2;
      for (int place = 0; place < kVoxels; ++place) {
        const std::array<std::uint32_t, 4> starts = starts_of(thresholds[context(block, place)]);
        std::uint8_t& state = block[place];
        while (x % 32768 >= starts[state + 1]) ++state;
        x = (starts[state + 1] - starts[state]) * (x / 32768) + x % 32768 - starts[state];
        if (x < 32768) x = x << 16 | *word++;
        if (state == 0) continue;
        voxels.push_back({corner[0] + place % 32, corner[1] + place / 32 % 32, corner[2] + place / 1024},
                         static_cast<kernels::VoxelState>(state));
      }
    }
    return voxels;
  }

 private:
  static std::array<std::uint32_t, 4> starts_of(std::uint32_t packed) {
    return {0, packed & 0xffff, packed >> 16, 32768};
  }

  static constexpr int kVoxels = 32768;

  static std::uint64_t morton(const std::array<int, 3>& corner) {
    std::uint64_t code = 0;
    for (int bit = 0; bit < 45; ++bit)
      code |= static_cast<std::uint64_t>((corner[bit % 3] + 16384) >> (bit / 3) & 1) << bit;
    return code;
  }

  static int context(const std::vector<std::uint8_t>& block, int place) {
    constexpr int kOffsets[9][3] = {{-1, 0, 0}, {0, -1, 0}, {0, 0, -1},  {1, -1, 0}, {-1, -1, 0},
                                    {1, 0, -1}, {0, 1, -1}, {-1, 0, -1}, {0, -1, -1}};
    int context = 0;
    for (int i = 0; i < 9; ++i) {
      const int x = place % 32 + kOffsets[i][0];
      const int y = place / 32 % 32 + kOffsets[i][1];
      const int z = place / 1024 + kOffsets[i][2];
      const bool inside = x >= 0 && x < 32 && y >= 0 && y < 32 && z >= 0;
      context |= (inside ? block[z * 1024 + y * 32 + x] : 3) << (2 * i);
    }
    return context;
  }

  std::map<std::uint64_t, std::vector<std::uint8_t>> blocks_;
};

}  // namespace vestige::reference
