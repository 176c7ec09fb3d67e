// 50,000 rays from one place to the walls of a room of 200 x 200 x 100 voxels. The scalar row is the same walk, a ray
// at a time.
#include <algorithm>

#include "bench/kernels/rows.h"
#include "kernels/runtime/one_lane.h"

namespace vestige::kernels::one_lane {
#include "kernels/carve/walk.inl"
}

namespace vestige::bench {
namespace {

class ScalarCarver final : public kernels::Carver {
 public:
  const std::uint64_t* mark(const kernels::Walks& walks) override {
    rows_.assign(walks.cells() * 64, 0);
    words_.resize(walks.cells() * 8);
    auto* marks = reinterpret_cast<std::uint8_t*>(rows_.data());
    for (std::size_t i = 0; i < walks.size(); ++i)
      kernels::one_lane::walk(
          walks.box_cells, [&](int field) { return walks.fields[field][i]; }, [marks](int place) { marks[place] = 1; });
    for (int word = 0; word < std::ssize(words_); ++word)
      words_[word] = kernels::one_lane::pack_word(rows_.data(), walks.box_cells, word);
    return words_.data();
  }

 private:
  std::vector<std::uint64_t> rows_, words_;
};

void carve_room(benchmark::State& state, kernels::Carver& carver) {
  std::vector<kernels::Int3> ends;
  const auto ticks = [](int voxel) { return voxel * kernels::kTicksPerVoxel + 63; };
  for (int i = 0; i < 50000; ++i) {
    const int along = i % 200 - 100, up = i / 200 % 100 - 50;
    const int wall = i / 20000;
    ends.push_back(wall == 2 ? kernels::Int3{ticks(along), ticks(99), ticks(up)}
                             : kernels::Int3{ticks(wall * 199 - 100), ticks(along), ticks(up)});
  }
  measure(state, ends.size(), [&] {
    kernels::carve(carver, {1, 1, 1}, ends,
                   [](kernels::Int3, const std::uint64_t* words) { benchmark::DoNotOptimize(words); });
  });
}

void scalar(benchmark::State& state) {
  ScalarCarver carver;
  carve_room(state, carver);
}

void ours(benchmark::State& state, const kernels::Backend& backend) { carve_room(state, *backend.carver()); }

}  // namespace

void add_carve() { add_rows("carve", scalar, ours); }

}  // namespace vestige::bench
