#pragma once

#include <mutex>

#include "host/base/file.h"
#include "vestige/image.h"

namespace vestige {

/// Room for a job's large data. The first part is memory; the rest is one file without a name, which the system
/// removes however the process ends. Any number of threads may use it.
class Scratch {
 public:
  /// With an empty `folder` the rest is memory too.
  explicit Scratch(Path folder, std::size_t memory_bytes = std::size_t{128} << 20);
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  /// Returns where the room starts.
  std::size_t reserve(std::size_t bytes);

  /// Both throw OutputError.
  void write(std::size_t offset, const void* from, std::size_t bytes);
  void read(std::size_t offset, void* to, std::size_t bytes) const;

 private:
  [[noreturn]] void fail() const;

  Path folder_;
  std::size_t memory_bytes_;
  std::unique_ptr<char[]> memory_;
  std::mutex mutex_;
  std::size_t reserved_ = 0;
  int descriptor_ = -1;
};

/// Reads all of `photo` into `scratch`, and returns a reader of the copy, which holds no memory.
std::unique_ptr<RowReader> spool(RowReader& photo, Scratch& scratch);

}  // namespace vestige
