#include <atomic>

#include "kernels/carve/carve.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/carve/carve_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/carve/walk.inl"

void walk_range(const Walks& walks, std::size_t begin, std::size_t end, std::uint8_t* marks) {
  for (std::size_t first = begin; first < end; first += kLanes) {
    walk(
        walks.box_cells, [&](int field) HWY_ATTR { return load_some(&walks.fields[field][first], end - first); },
        [marks](Int offset) HWY_ATTR {
          std::int32_t offsets[kLanes];
          store(offset, offsets);
          VESTIGE_UNROLL
          for (const std::int32_t at : offsets) {
            // Looking first keeps the lines near the sensor, which every thread crosses, shared between cores.
            const std::atomic_ref<std::uint8_t> mark(marks[at]);
            if (mark.load(std::memory_order_relaxed) == 0) mark.store(1, std::memory_order_relaxed);
          }
        });
  }
}

void pack_range(const std::uint64_t* rows, Int3 box_cells, std::size_t begin, std::size_t end, std::uint64_t* words) {
  for (std::size_t word = begin; word < end; ++word) words[word] = pack_word(rows, box_cells, static_cast<int>(word));
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(walk_range);
HWY_EXPORT(pack_range);

class CpuCarver final : public Carver {
 public:
  const std::uint64_t* mark(const Walks& walks) override {
    const Profiled profiled(Work::kernels);
    constexpr std::size_t kWalksPerTask = 256;
    constexpr std::size_t kWordsPerTask = 2048;
    rows_.assign(walks.cells() * 64, 0);
    words_.resize(walks.cells() * 8);
    parallel_chunks(walks.size(), kWalksPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(walk_range)(walks, begin, end, reinterpret_cast<std::uint8_t*>(rows_.data()));
    });
    parallel_chunks(words_.size(), kWordsPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(pack_range)(rows_.data(), walks.box_cells, begin, end, words_.data());
    });
    return words_.data();
  }

 private:
  std::vector<std::uint64_t> rows_, words_;
};

}  // namespace

std::unique_ptr<Carver> make_cpu_carver() { return std::make_unique<CpuCarver>(); }

}  // namespace vestige::kernels
#endif
