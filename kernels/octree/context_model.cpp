#include "kernels/octree/context_model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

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

/// The bits of one voxel in each state.
using Costs = std::array<double, 3>;

Costs costs_of(const Code& code) {
  Costs costs{};
  std::ranges::transform(frequencies_of(code), costs.begin(),
                         [](int times) { return kProbabilityBits - std::log2(times); });
  return costs;
}

double bits_for(const Counts& counts, const Costs& costs) {
  return counts[0] * costs[0] + counts[1] * costs[1] + counts[2] * costs[2];
}

void add_counts(const ContextCounts& counts, int context, Counts& sum) {
  for (int state = 0; state < 3; ++state) sum[state] += counts[context * 4 + state];
}

Code best_code(const Counts& counts) {
  constexpr int kHalfStep = 56;
  Code code{static_cast<int>(std::ranges::max_element(counts) - counts.begin()), {0, 0}};
  for (int i = 0; i < 2; ++i) {
    const double wanted = counts[(code.likeliest + 1 + i) % 3] * kProbabilityOne / (counts[0] + counts[1] + counts[2]);
    int& step = code.others[i];
    for (int leap = 32; leap > 0; leap /= 2) {
      const int next = step + leap;
      if (next <= kHalfStep && frequency_of(next - 1) + frequency_of(next) < 2 * wanted) step = next;
    }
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

struct Rule {
  int context;
  Code code;
};

using Rules = std::array<std::vector<Rule>, kContextSizes.size()>;

constexpr int kContextsPerPart = 4;  // Their counts share a line of the cache.

/// For the contexts whose shortest endings are `first` and the next few. They inherit from no others.
Rules choose_rules(const ContextCounts& counts, int first) {
  constexpr int kShortest = kContextSizes[0];
  const auto slot_of = [](int context) { return context / kShortest * kContextsPerPart + context % kContextsPerPart; };
  const auto context_of = [&](int slot) {
    return slot / kContextsPerPart * kShortest + first + slot % kContextsPerPart;
  };
  std::vector<int> seen;
  for (int slot = 0; slot < slot_of(kContexts); ++slot) {
    const std::uint32_t* of_states = &counts[std::size_t{4} * context_of(slot)];
    if ((of_states[0] | of_states[1] | of_states[2]) != 0) seen.push_back(slot);
  }
  Rules rules;
  std::vector<Costs> costs = {costs_of({})};
  for (std::size_t level = 0; level < rules.size(); ++level) {
    const int slots = slot_of(kContextSizes.at(level));
    const bool is_longest = level + 1 == rules.size();
    const auto consider = [&](int slot, const Counts& sum) {
      Costs& inherited = costs[slot & (costs.size() - 1)];
      const double inherited_bits = bits_for(sum, inherited);
      if (inherited_bits <= kBitsPerRule) return;
      const Code code = best_code(sum);
      const Costs own = costs_of(code);
      if (bits_for(sum, own) + kBitsPerRule >= inherited_bits) return;
      rules.at(level).push_back({context_of(slot), code});
      if (!is_longest) inherited = own;
    };
    if (is_longest) {
      for (const int slot : seen) {
        Counts sum{};
        add_counts(counts, context_of(slot), sum);
        consider(slot, sum);
      }
    } else {
      inherit(costs, slots);
      std::vector<Counts> sums(slots);
      for (const int slot : seen) add_counts(counts, context_of(slot), sums[slot & (slots - 1)]);
      for (int slot = 0; slot < slots; ++slot) consider(slot, sums[slot]);
    }
  }
  return rules;
}

}  // namespace

std::vector<std::uint8_t> choose_model(const ContextCounts& counts, const ForEach& each) {
  std::vector<Rules> parts(kContextSizes[0] / kContextsPerPart);
  const auto choose = [&](std::size_t i) { parts[i] = choose_rules(counts, static_cast<int>(i) * kContextsPerPart); };
  if (each) each(parts.size(), choose);
  for (std::size_t i = 0; i < parts.size() && !each; ++i) choose(i);
  std::vector<std::uint8_t> model;
  for (std::size_t level = 0; level < kContextSizes.size(); ++level) {
    std::vector<Rule> rules;
    for (const Rules& part : parts) rules.insert(rules.end(), part.at(level).begin(), part.at(level).end());
    std::ranges::sort(rules, {}, &Rule::context);
    int previous = -1;
    for (const auto& [context, code] : rules) write_rule(model, context - std::exchange(previous, context), code);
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

void check_blocks(const std::vector<VoxelBlock>& blocks) {
  if (blocks.size() >= 1 << 16) throw InputError("at most 65,535 blocks of voxels are coded at once");
  std::uint64_t both = 0;
  for (const VoxelBlock& block : blocks) {
    for (const std::uint64_t row : block.rows) both |= row & row >> 1;
  }
  if ((both & VoxelBlock::kFreeRow) != 0) throw InputError("a voxel cannot be both free and occupied");
}

void check_layout(const CodedVoxels& coded) {
  std::uint64_t words = 0;
  for (const std::uint32_t end : coded.word_ends) {
    if (end < words + 2) throw_damaged();
    words = end;
  }
  if (words != coded.words.size()) throw_damaged();
}

void throw_damaged() { throw InputError("the coded voxels are damaged"); }

}  // namespace vestige::kernels
