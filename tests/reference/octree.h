// The block format, one voxel at a time with integer division. Only the choice of the model is the product's.
#pragma once

#include <array>

#include "kernels/octree/context_model.h"

namespace vestige::reference {

/// 32^3 states, by z, y, x.
using PlainBlock = std::vector<std::uint8_t>;
constexpr int kPlainBlockVoxels = 32768;

inline int context_at(const PlainBlock& block, int place) {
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

inline std::array<std::uint32_t, 4> starts_of(std::uint32_t packed) {
  return {0, packed & 0xffff, packed >> 16, 32768};
}

inline kernels::CodedVoxels encode_blocks(const std::vector<PlainBlock>& blocks) {
  kernels::ContextCounts counts(kernels::kContextCountsSize);
  for (const PlainBlock& block : blocks) {
    for (int place = 0; place < kPlainBlockVoxels; ++place) ++counts[context_at(block, place) * 4 + block[place]];
  }
  kernels::CodedVoxels coded{.model = kernels::choose_model(counts)};
  const std::vector<std::int32_t> thresholds = kernels::expand_model(coded.model);
  for (const PlainBlock& block : blocks) {
    std::vector<std::uint16_t> words;
    std::uint32_t x = 32768;
    for (int place = kPlainBlockVoxels - 1; place >= 0; --place) {
      const std::array<std::uint32_t, 4> starts = starts_of(thresholds[context_at(block, place)]);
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
  }
  return coded;
}

inline std::vector<PlainBlock> decode_blocks(const kernels::CodedVoxels& coded) {
  const std::vector<std::int32_t> thresholds = kernels::expand_model(coded.model);
  std::vector<PlainBlock> blocks(coded.word_ends.size(), PlainBlock(kPlainBlockVoxels));
  const std::uint16_t* word = coded.words.data();
  for (PlainBlock& block : blocks) {
    std::uint32_t x = word[0] << 16 | word[1];
    word += 2;
    for (int place = 0; place < kPlainBlockVoxels; ++place) {
      const std::array<std::uint32_t, 4> starts = starts_of(thresholds[context_at(block, place)]);
      std::uint8_t& state = block[place];
      while (x % 32768 >= starts[state + 1]) ++state;
      x = (starts[state + 1] - starts[state]) * (x / 32768) + x % 32768 - starts[state];
      if (x < 32768) x = x << 16 | *word++;
    }
  }
  return blocks;
}

}  // namespace vestige::reference
