#include <atomic>

#include "bench/peers/native.h"
#include "bench/peers/peer.h"
#include "kernels/runtime/parallel.h"

namespace vestige::bench {
namespace {

class ReadMemory final : public Trial {
 public:
  explicit ReadMemory(const Setup& /*setup*/) { bytes = 8 * static_cast<double>(words_.size()); }

  void run() override {
    kernels::parallel_chunks(words_.size(), 1 << 20, [&](std::size_t begin, std::size_t end) {
      sum_ += native::read_all(&words_[begin], end - begin);
    });
  }

 private:
  std::vector<std::uint64_t> words_ = std::vector<std::uint64_t>(std::size_t{1} << 26, 1);
  std::atomic<std::uint64_t> sum_ = 0;
};

class MultiplyAndAdd final : public Trial {
 public:
  explicit MultiplyAndAdd(const Setup& /*setup*/) { operations = kTasks * native::multiply_and_add(kRounds); }

  void run() override {
    kernels::parallel_each(kTasks, [](std::size_t /*task*/) { native::multiply_and_add(kRounds); });
  }

 private:
  static constexpr std::size_t kTasks = 256, kRounds = 50000;
};

}  // namespace

std::vector<Peer> machine_limits() {
  return {{"memory", "limit", prepare<ReadMemory>}, {"arithmetic", "limit", prepare<MultiplyAndAdd>}};
}

}  // namespace vestige::bench
