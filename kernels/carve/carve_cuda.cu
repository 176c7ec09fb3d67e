#include "kernels/carve/carve.h"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/carve/walk.inl"

namespace {

constexpr unsigned kCarveThreads = 256;

/// Every writer stores the same byte, so no atomics are needed.
__global__ void __launch_bounds__(kCarveThreads)
    walk_rays(Int3 box_cells, const std::int32_t* __restrict__ fields, std::size_t count, std::uint8_t* marks) {
  const std::size_t i = global_thread();
  if (i >= count) return;
  walk(
      box_cells, [&](int field) { return fields[field * count + i]; }, [&](Int offset) { marks[offset] = 1; });
}

__global__ void __launch_bounds__(kCarveThreads)
    pack_marks(Int3 box_cells, const std::uint64_t* __restrict__ rows, std::size_t count, std::uint64_t* words) {
  const std::size_t word = global_thread();
  if (word < count) words[word] = pack_word(rows, box_cells, static_cast<int>(word));
}

class CudaCarver final : public Carver {
 public:
  const std::uint64_t* mark(const Walks& walks) override {
    std::int32_t* to = fields_.resize(walks.size() * Walks::kFields);
    for (const std::vector<std::int32_t>& field : walks.fields) to = std::copy(field.begin(), field.end(), to);
    const std::size_t word_count = walks.cells() * 8;
    words_.resize(word_count);
    std::uint64_t* rows = rows_.zero(word_count * 8, stream_);
    launch(walk_rays, cover(walks.size(), kCarveThreads), stream_, walks.box_cells, fields_.send(stream_), walks.size(),
           reinterpret_cast<std::uint8_t*>(rows));
    launch(pack_marks, cover(word_count, kCarveThreads), stream_, walks.box_cells, rows, word_count, words_.device());
    words_.fetch(stream_);
    stream_.wait();
    return words_.host();
  }

 private:
  Stream stream_;
  TransferBuffer<std::int32_t> fields_;
  DeviceBuffer<std::uint64_t> rows_;
  TransferBuffer<std::uint64_t> words_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::Carver> vestige::kernels::make_cuda_carver() {
  return std::make_unique<one_lane::CudaCarver>();
}
