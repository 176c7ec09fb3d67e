// OctoMap itself is the judge.
#include <octomap/ColorOcTree.h>
#include <octomap/octomap.h>
#include <rapidcheck.h>

#include "tests/support/expect_error.h"
#include "tests/support/random_maps.h"
#include "tests/support/real_data.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using test::RealData;

octomap::OcTreeKey key_of(const VoxelIndex& v) {
  const auto key = [&](int axis) { return static_cast<octomap::key_type>(v[axis] + 32768); };
  return {key(0), key(1), key(2)};
}

/// Calls `compare(node, voxel, evidence)` for each voxel, once both are known to have the same ones.
template <class Tree, class Compare>
void expect_same_voxels(const Tree& tree, const VoxelMap& map, Compare compare) {
  EXPECT_EQ(tree.getResolution(), map.voxel_m);
  std::int64_t left = 0;
  for (auto leaf = tree.begin_leafs(), end = tree.end_leafs(); leaf != end; ++leaf)
    left += std::int64_t{1} << 3 * (16 - leaf.getDepth());
  map.for_each_known([&](const VoxelIndex& voxel, const Evidence& evidence) {
    const auto* node = tree.search(key_of(voxel));
    ASSERT_TRUE(node != nullptr && tree.isNodeOccupied(node) == evidence.occupied());
    compare(*node, voxel, evidence);
    --left;
  });
  EXPECT_EQ(left, 0);
}

void expect_same_states(const Path& bt, const VoxelMap& map) {
  octomap::OcTree tree(1);
  ASSERT_TRUE(tree.readBinary(bt));
  expect_same_voxels(tree, map, [](auto&&...) {});
}

void expect_same_values(const Path& ot, const VoxelMap& map, double tolerance) {
  const std::unique_ptr<octomap::AbstractOcTree> tree(octomap::AbstractOcTree::read(ot));
  const auto compare = [&](const auto& node, const VoxelIndex& voxel, const Evidence& evidence) {
    const double log_odds = evidence.hits * std::log(0.7 / 0.3) + evidence.misses * std::log(0.4 / 0.6);
    ASSERT_NEAR(node.getLogOdds(), std::clamp(log_odds, -2.0, 3.511), tolerance);
    if constexpr (requires { node.getColor(); }) {
      ASSERT_EQ((Rgb{node.getColor().r, node.getColor().g, node.getColor().b}),
                map.appearance_at(voxel).color().value_or(Rgb{255, 255, 255}));
    }
  };
  if (const auto* colored = dynamic_cast<octomap::ColorOcTree*>(tree.get()))
    return expect_same_voxels(*colored, map, compare);
  expect_same_voxels(dynamic_cast<octomap::OcTree&>(*tree), map, compare);
}

TEST(OctoMap, ReadsWhatWeWrite) {
  test::TemporaryFolder folder;
  VoxelMap map = test::map_of({1, 2, 3, 4, 5, 6, 7}, 300);
  map[{-32768, 32767, 0}].hits = 1;
  for (int i = 0; i < 4096; ++i) map[{128 + i % 16, i / 16 % 16, i / 256}].misses = 9;
  for (const bool has_colors : {true, false}) {
    write_map(folder / "a.bt", map);
    write_map(folder / "a.ot", map);
    expect_same_states(folder / "a.bt", map);
    expect_same_values(folder / "a.ot", map, 1e-3);
    expect_same_values(folder / "a.ot", read_map(folder / "a.ot"), 2e-3);
    EXPECT_EQ(MappedFile(folder / "a.ot").bytes().find("ColorOcTree") != std::string::npos, has_colors);
    for (auto& [index, cell] : map.cells) cell.appearances.clear();
  }
  map[{32768, 0, 0}].hits = 1;
  EXPECT_ERROR(write_map(folder / "b.bt", map), InputError, "within 6553.6 m of the origin");
  write_map(folder / "empty.bt", {});
  expect_same_states(folder / "empty.bt", read_map(folder / "empty.bt"));
}

TEST(OctoMap, WritesWhatWeReadUnderAnyName) {
  test::TemporaryFolder folder;
  octomap::OcTree tree(0.05);
  kernels::Random random(1);
  for (int i = 0; i < 30000; ++i)
    tree.updateNode(random.uniform(-0.3, 0.3), random.uniform(-0.3, 0.3), random.uniform(-0.3, 0.3),
                    random.below(3) == 0);
  ASSERT_TRUE(tree.write(folder / "full.bt") && tree.writeBinary(folder / "binary.vmap"));
  expect_same_values(folder / "full.bt", read_map(folder / "full.bt"), 0.02);
  expect_same_states(folder / "binary.vmap", read_map(folder / "binary.vmap"));

  const std::array seeds = {std::string(MappedFile(folder / "full.bt").bytes()),
                            std::string(MappedFile(folder / "binary.vmap").bytes())};
  EXPECT_TRUE(rc::check([&](unsigned place, char byte) {
    for (std::string bytes : seeds) {
      EXPECT_ERROR(describe_map(folder.write("cut", bytes.substr(0, place % bytes.size()))), InputError, "cut: ");
      bytes[place % bytes.size()] = byte;
      try {
        describe_map(folder.write("changed", bytes));
      } catch (const InputError& error) {
        RC_ASSERT(std::string(error.what()).find("changed: ") != std::string::npos);
      }
    }
  }));
}

TEST(OctoMap, ALeafLargerThanATileIsKeptWhole) {
  test::TemporaryFolder folder;
  std::string bytes = "# Octomap OcTree binary file\nid OcTree\nsize 9\nres 0.1\ndata\n";
  for (int depth = 0; depth < 8; ++depth) bytes += {depth < 7 ? '\3' : '\1', '\0'};
  EXPECT_EQ(convert_map(folder.write("a.bt", bytes), folder / "b.bt").free, 1U << 24);
  EXPECT_EQ(MappedFile(folder / "b.bt").bytes(), bytes);
}

TEST_F(RealData, OctoMapsComeBackWholeThroughAVmap) {
  test::TemporaryFolder folder;
  convert_map(data("map/octomap_freiburg/fr_078_tidyup.bt"), folder / "a.vmap");
  convert_map(folder / "a.vmap", folder / "a.bt");
  const VoxelMap map = read_map(folder / "a.vmap");
  expect_same_states(data("map/octomap_freiburg/fr_078_tidyup.bt"), map);
  expect_same_states(folder / "a.bt", map);

  convert_map(data("map/octomap_colour/sample.ot"), folder / "b.vmap");
  convert_map(folder / "b.vmap", folder / "b.ot");
  expect_same_values(data("map/octomap_colour/sample.ot"), read_map(folder / "b.vmap"), 2e-3);
  expect_same_values(folder / "b.ot", read_map(folder / "b.vmap"), 2e-3);
}

}  // namespace
}  // namespace vestige::io
