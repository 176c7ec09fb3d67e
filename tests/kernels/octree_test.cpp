#include "tests/reference/octree.h"

#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Octree);

using PlainBlocks = std::vector<reference::PlainBlock>;

std::vector<VoxelBlock> packed(const PlainBlocks& plain) {
  std::vector<VoxelBlock> blocks(plain.size());
  for (std::size_t i = 0; i < plain.size(); ++i) {
    for (int place = 0; place < kBlockVoxels; ++place) blocks[i].set(place, static_cast<VoxelState>(plain[i][place]));
  }
  return blocks;
}

void expect_lossless(VoxelCodec& codec, const PlainBlocks& plain) {
  const std::vector<VoxelBlock> blocks = packed(plain);
  const CodedVoxels coded = codec.encode(blocks);
  const CodedVoxels expected = reference::encode_blocks(plain);
  EXPECT_EQ(coded.model, expected.model);
  EXPECT_EQ(coded.word_ends, expected.word_ends);
  ASSERT_EQ(coded.words, expected.words);
  EXPECT_TRUE(reference::decode_blocks(coded) == plain);
  const std::vector<VoxelBlock> decoded = codec.decode(expected);
  ASSERT_EQ(decoded.size(), plain.size());
  for (std::size_t i = 0; i < plain.size(); ++i) {
    EXPECT_TRUE(decoded[i].rows == blocks[i].rows) << "block " << i;
    for (const VoxelState state : {kFree, kOccupied})
      EXPECT_EQ(decoded[i].count(state), std::ranges::count(plain[i], state));
  }
}

/// Free inside an occupied shell, in eight blocks.
PlainBlocks hollow_ball(int radius) {
  PlainBlocks blocks(8);
  for (int i = 0; i < 8; ++i) {
    for (int place = 0; place < kBlockVoxels; ++place) {
      const auto along = [&](int axis) { return (place >> 5 * axis & 31) - 32 * (i >> axis & 1); };
      const double distance = std::hypot(along(0) - 1, along(1), along(2) + 2);
      blocks[i].push_back(distance > radius ? kUnknown : (distance > radius - 1.5 ? kOccupied : kFree));
    }
  }
  return blocks;
}

TEST_P(Octree, WritesTheReferenceBytesAndReadsThemBack) {
  test::Random random(11);
  const auto codec = backend().voxel_codec();
  for (const std::size_t count : {0, 1, 15, 17, 33}) {
    PlainBlocks blocks(count, reference::PlainBlock(kBlockVoxels));
    for (reference::PlainBlock& block : blocks) {
      for (int left = 1 << random.integer(0, 12); left > 0; --left)
        block[random.integer(0, kBlockVoxels - 1)] = random.integer(kFree, kOccupied);
    }
    expect_lossless(*codec, blocks);
  }
}

TEST_P(Octree, KeepsNoiseAndBlocksOfOneState) {
  test::Random random(12);
  PlainBlocks blocks(1);
  while (blocks[0].size() < kBlockVoxels) blocks[0].push_back(random.integer(0, 2));
  for (const VoxelState state : {kUnknown, kFree, kOccupied}) blocks.emplace_back(kBlockVoxels, state);
  expect_lossless(*backend().voxel_codec(), blocks);
}

TEST_P(Octree, CodesASmoothShapeInAFractionOfABitAVoxel) {
  constexpr std::size_t kKnownVoxels = 113000;
  const auto codec = backend().voxel_codec();
  expect_lossless(*codec, hollow_ball(30));
  const CodedVoxels coded = codec->encode(packed(hollow_ball(30)));
  EXPECT_LT(8 * coded.model.size() + 16 * coded.words.size(), kKnownVoxels / 2);
}

TEST_P(Octree, NoticesDamage) {
  const auto codec = backend().voxel_codec();
  const CodedVoxels good = codec->encode(packed(hollow_ball(10)));
  const auto expect_damaged = [&](void (*damage)(CodedVoxels&)) {
    CodedVoxels coded = good;
    damage(coded);
    EXPECT_ERROR(codec->decode(coded), InputError, "damaged");
  };
  expect_damaged([](CodedVoxels& coded) { coded.words[coded.words.size() / 2] ^= 0x1010; });
  expect_damaged([](CodedVoxels& coded) { coded.words.pop_back(); });
  expect_damaged([](CodedVoxels& coded) { coded.model.pop_back(); });
  expect_damaged([](CodedVoxels& coded) { ++coded.word_ends[0]; });
  expect_damaged([](CodedVoxels& coded) { std::swap(coded.word_ends[0], coded.word_ends[1]); });
}

TEST_P(Octree, RefusesAVoxelOfTwoStates) {
  std::vector<VoxelBlock> blocks(2);
  blocks[1].set(777, kFree);
  blocks[1].set(777, kOccupied);
  EXPECT_ERROR(backend().voxel_codec()->encode(blocks), InputError, "both free and occupied");
}

}  // namespace
}  // namespace vestige::kernels
