#include "kernels/octree/context_model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "kernels/octree/voxel_key.h"
#include "vestige/error.h"

namespace vestige::kernels {
namespace {

// A model is one list of rules for each of these context lengths, shortest first. A rule is the gap to the previous
// rule's context as a varint, and a code of two bytes; a gap of 0 ends the list.
constexpr std::array<int, 4> kContextSizes = {1 << 6, 1 << 10, 1 << 14, kContexts};
constexpr double kBitsPerRule = 24;

using Counts = std::array<double, 3>;
using Frequencies = std::array<int, 3>;

/// The likeliest state, and the frequencies of the two after it in steps of about a fifth.
struct Code {
  int likeliest = 0;
  std::array<int, 2> others = {53, 53};
};

int frequency_of(int step) { return (4 + (step & 3)) << (step >> 2) >> 2; }

Frequencies frequencies_of(const Code& code) {
  Frequencies frequencies{};
  const int first = frequencies[(code.likeliest + 1) % 3] = frequency_of(code.others[0]);
  const int second = frequencies[(code.likeliest + 2) % 3] = frequency_of(code.others[1]);
  frequencies[code.likeliest] = kProbabilityOne - first - second;
  return frequencies;
}

double bits_for(const Counts& counts, const Code& code) {
  const Frequencies frequencies = frequencies_of(code);
  double bits = 0;
  for (int state = 0; state < 3; ++state) bits += counts[state] * (kProbabilityBits - std::log2(frequencies[state]));
  return bits;
}

Code best_code(const Counts& counts) {
  constexpr int kHalfStep = 56;
  Code code{static_cast<int>(std::ranges::max_element(counts) - counts.begin()), {0, 0}};
  for (int i = 0; i < 2; ++i) {
    const double wanted = counts[(code.likeliest + 1 + i) % 3] * kProbabilityOne / (counts[0] + counts[1] + counts[2]);
    int& step = code.others[i];
    while (step < kHalfStep && frequency_of(step) + frequency_of(step + 1) < 2 * wanted) ++step;
  }
  return code;
}

void write_rule(std::vector<std::uint8_t>& model, unsigned gap, const Code& code) {
  for (; gap >= 128; gap >>= 7) model.push_back(gap | 128);
  model.push_back(gap);
  model.push_back(code.likeliest << 6 | code.others[0]);
  model.push_back(code.others[1]);
}

std::int32_t thresholds_of(const Code& code) {
  const Frequencies frequencies = frequencies_of(code);
  if (frequencies[code.likeliest] < 1) throw_damaged();
  return frequencies[0] | (frequencies[0] + frequencies[1]) << 16;
}

/// Longer contexts start with the entries of their shorter endings.
template <class T>
void inherit(std::vector<T>& table, std::size_t size) {
  const std::size_t known = table.size();
  table.resize(size);
  for (std::size_t i = known; i < size; ++i) table[i] = table[i - known];
}

}  // namespace

std::vector<std::uint8_t> choose_model(const ContextCounts& counts) {
  std::vector<int> seen;
  for (std::size_t i = 0; i < kContextCountsSize; i += 4) {
    if ((counts[i] | counts[i + 1] | counts[i + 2]) != 0) seen.push_back(static_cast<int>(i / 4));
  }
  std::vector<std::uint8_t> model;
  std::vector<Code> codes(1);
  for (const int size : kContextSizes) {
    inherit(codes, size);
    const auto shortened = [size](int context) { return context & (size - 1); };
    std::ranges::stable_sort(seen, {}, shortened);
    int previous = -1;
    for (std::size_t i = 0; i < seen.size();) {
      const int context = shortened(seen[i]);
      Counts sum{};
      for (; i < seen.size() && shortened(seen[i]) == context; ++i) {
        for (int state = 0; state < 3; ++state) sum[state] += counts[seen[i] * 4 + state];
      }
      const Code code = best_code(sum);
      if (bits_for(sum, code) + kBitsPerRule >= bits_for(sum, codes[context])) continue;
      write_rule(model, context - previous, code);
      codes[context] = code;
      previous = context;
    }
    model.push_back(0);
  }
  return model;
}

std::vector<std::int32_t> expand_model(const std::vector<std::uint8_t>& model) {
  std::size_t offset = 0;
  const auto next_byte = [&]() -> int {
    if (offset == model.size()) throw_damaged();
    return model[offset++];
  };
  const auto next_gap = [&] {
    for (int gap = 0, shift = 0; shift < 21; shift += 7) {
      const int byte = next_byte();
      gap |= (byte & 127) << shift;
      if (byte < 128) return gap;
    }
    throw_damaged();
  };
  std::vector<std::int32_t> thresholds = {thresholds_of({})};
  for (const int size : kContextSizes) {
    inherit(thresholds, size);
    for (int context = -1, gap = next_gap(); gap != 0; gap = next_gap()) {
      context += gap;
      const int first = next_byte();
      const Code code{first >> 6, {first & 63, next_byte()}};
      if (context >= size || code.likeliest > kOccupied || code.others[1] > 63) throw_damaged();
      thresholds[context] = thresholds_of(code);
    }
  }
  if (offset != model.size()) throw_damaged();
  return thresholds;
}

void check_voxels(const VoxelList& voxels) {
  if (voxels.size() > std::numeric_limits<std::int32_t>::max()) throw InputError("a map holds at most 2^31 voxels");
  std::uint32_t bits = 0;
  for (const std::vector<std::int32_t>* axis : {&voxels.x, &voxels.y, &voxels.z}) {
    for (const std::int32_t coordinate : *axis) bits |= static_cast<std::uint32_t>(coordinate) + kVoxelLimit;
  }
  if (bits >= 2 * kVoxelLimit) throw InputError("a voxel lies over 2^19 voxels from the map's origin; use larger ones");
  if (!std::ranges::all_of(voxels.state, [](std::uint8_t state) { return state == kFree || state == kOccupied; })) {
    throw InputError("only free and occupied voxels can be coded");
  }
}

void check_layout(const CodedVoxels& coded) {
  const std::size_t blocks = coded.blocks.size();
  if (coded.word_ends.size() != blocks || coded.voxels < blocks || coded.voxels > blocks * kBlockVoxels)
    throw_damaged();
  std::uint64_t words = 0;
  for (std::size_t i = 0; i < blocks; ++i) {
    const bool in_order = i == 0 || coded.blocks[i - 1] < coded.blocks[i];
    if (!in_order || coded.blocks[i] >> 45 != 0 || coded.word_ends[i] < words + 2) throw_damaged();
    words = coded.word_ends[i];
  }
  if (words != coded.words.size()) throw_damaged();
}

void throw_damaged() { throw InputError("the coded voxels are damaged"); }

}  // namespace vestige::kernels
