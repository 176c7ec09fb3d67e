// The probabilities of a voxel's state, given nine earlier neighbours. Both back ends share this host code.
#pragma once

#include <functional>

#include "kernels/octree/octree.h"

namespace vestige::kernels {

/// Two bits a neighbour, the most telling in the lowest bits.
constexpr int kContexts = 1 << 18;
constexpr int kProbabilityBits = 15;
constexpr int kProbabilityOne = 1 << kProbabilityBits;

/// The most blocks that the CPU decodes in step.
constexpr std::size_t kPoolBlocks = 256;

/// Indexed by context * 4 + state.
using ContextCounts = std::vector<std::uint32_t>;
constexpr std::size_t kContextCountsSize = std::size_t{4} * kContexts;

using ForEach = std::function<void(std::size_t count, const std::function<void(std::size_t)>& body)>;

/// Chooses which contexts are worth their own probabilities, and writes those. The others inherit from a shorter one.
/// `each` may share the work out among threads; the model is the same.
std::vector<std::uint8_t> choose_model(const ContextCounts& counts, const ForEach& each = {});

/// For each context, where kFree starts (low half) and where kOccupied starts (high half) in 0..kProbabilityOne.
/// Throws InputError if `model` is damaged.
std::vector<std::int32_t> expand_model(const std::vector<std::uint8_t>& model);

/// Throws InputError for a voxel that is both free and occupied, or for more voxels than the counts can hold.
void check_blocks(const std::vector<VoxelBlock>& blocks);

/// Throws InputError unless the streams' ends are in order and within range.
void check_layout(const CodedVoxels& coded);

[[noreturn]] void throw_damaged();

}  // namespace vestige::kernels
