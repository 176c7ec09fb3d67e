// Coding and decoding the town's free and occupied voxels.
#include "bench/kernels/rows.h"
#include "bench/kernels/town.h"
#include "tests/reference/octree.h"

namespace vestige::bench {
namespace {

using namespace kernels;

void encode_scalar(benchmark::State& state) {
  const VoxelList voxels = town();
  measure(state, voxels.size(), [&] { benchmark::DoNotOptimize(reference::BlockCoder(voxels).encode()); });
}

void encode_ours(benchmark::State& state, const Backend& backend) {
  const VoxelList voxels = town();
  const auto codec = backend.voxel_codec();
  measure(state, voxels.size(), [&] { benchmark::DoNotOptimize(codec->encode(voxels)); });
}

void decode_scalar(benchmark::State& state) {
  const CodedVoxels coded = cpu_backend().voxel_codec()->encode(town());
  measure(state, coded.voxels, [&] { benchmark::DoNotOptimize(reference::BlockCoder::decode(coded)); });
}

void decode_ours(benchmark::State& state, const Backend& backend) {
  const auto codec = backend.voxel_codec();
  const CodedVoxels coded = codec->encode(town());
  measure(state, coded.voxels, [&] { benchmark::DoNotOptimize(codec->decode(coded)); });
}

}  // namespace

void add_octree() {
  add_rows("octree_encode", encode_scalar, encode_ours);
  add_rows("octree_decode", decode_scalar, decode_ours);
}

}  // namespace vestige::bench
