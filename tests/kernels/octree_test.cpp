#include "tests/reference/octree.h"

#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Octree);

void expect_lossless(VoxelCodec& codec, const VoxelList& voxels) {
  const CodedVoxels coded = codec.encode(voxels);
  const CodedVoxels expected = reference::BlockCoder(voxels).encode();
  EXPECT_EQ(coded.voxels, expected.voxels);
  EXPECT_EQ(coded.blocks, expected.blocks);
  EXPECT_EQ(coded.model, expected.model);
  EXPECT_EQ(coded.word_ends, expected.word_ends);
  EXPECT_EQ(coded.words, expected.words);
  const VoxelList decoded = codec.decode(expected);
  EXPECT_EQ(decoded.size(), expected.voxels);
  EXPECT_EQ(decoded.x, reference::BlockCoder::decode(coded).x);
  EXPECT_TRUE(reference::voxel_states(decoded) == reference::voxel_states(voxels));
}

/// Free inside an occupied shell, across the origin.
VoxelList hollow_ball(int radius) {
  VoxelList voxels;
  for (int x = -radius; x <= radius; ++x) {
    for (int y = -radius; y <= radius; ++y) {
      for (int z = -radius; z <= radius; ++z) {
        const double distance = std::hypot(x, y, z);
        if (distance <= radius) voxels.push_back({x + 5, y, z - 9}, distance > radius - 1.5 ? kOccupied : kFree);
      }
    }
  }
  return voxels;
}

TEST_P(Octree, WritesTheReferenceBytesAndReadsThemBack) {
  test::Random random(11);
  const auto codec = backend().voxel_codec();
  for (const std::size_t count : test::kAwkwardSizes) {
    VoxelList voxels;
    while (voxels.size() < count) {  // From a block for each voxel to a box so small that voxels repeat.
      voxels.push_back(random.voxel(count < 100 ? 5000 : (count < 1000 ? 40 : 4)),
                       random.integer(0, 1) == 0 ? kFree : kOccupied);
    }
    expect_lossless(*codec, voxels);
  }
}

TEST_P(Octree, KeepsNoiseFullBlocksAndTheFarCorners) {
  test::Random random(12);
  VoxelList voxels;
  for (int i = 0; i < 32768; ++i) {
    const int state = random.integer(0, 2);
    if (state != kUnknown) voxels.push_back({i % 32, i / 32 % 32, i / 1024}, static_cast<VoxelState>(state));
    voxels.push_back({i % 32 - 32, i / 32 % 32, i / 1024}, kOccupied);
  }
  voxels.push_back({-kVoxelLimit, -kVoxelLimit, -kVoxelLimit}, kFree);
  voxels.push_back({kVoxelLimit - 1, kVoxelLimit - 1, kVoxelLimit - 1}, kOccupied);
  expect_lossless(*backend().voxel_codec(), voxels);
}

TEST_P(Octree, CodesASmoothShapeInAFractionOfABitAVoxel) {
  const VoxelList ball = hollow_ball(30);
  const auto codec = backend().voxel_codec();
  expect_lossless(*codec, ball);
  const CodedVoxels coded = codec->encode(ball);
  EXPECT_LT(8 * coded.model.size() + 16 * coded.words.size(), ball.size() / 2);
}

TEST_P(Octree, NoticesDamage) {
  const auto codec = backend().voxel_codec();
  const CodedVoxels good = codec->encode(hollow_ball(10));
  const auto expect_damaged = [&](void (*damage)(CodedVoxels&)) {
    CodedVoxels coded = good;
    damage(coded);
    EXPECT_ERROR(codec->decode(coded), InputError, "damaged");
  };
  expect_damaged([](CodedVoxels& coded) { coded.words[coded.words.size() / 2] ^= 0x1010; });
  expect_damaged([](CodedVoxels& coded) { coded.words.pop_back(); });
  expect_damaged([](CodedVoxels& coded) { coded.model.pop_back(); });
  expect_damaged([](CodedVoxels& coded) { ++coded.voxels; });
  expect_damaged([](CodedVoxels& coded) { ++coded.word_ends[0]; });
  expect_damaged([](CodedVoxels& coded) { std::swap(coded.blocks[0], coded.blocks[1]); });
}

TEST_P(Octree, RefusesVoxelsOutOfRange) {
  VoxelList voxels;
  voxels.push_back({0, kVoxelLimit, 0}, kFree);
  EXPECT_ERROR(backend().voxel_codec()->encode(voxels), InputError, "2^19");
}

}  // namespace
}  // namespace vestige::kernels
