#include "host/base/scratch.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige {
namespace {

/// Calls `pread` or `pwrite` until all is moved.
template <class Byte, class Call>
bool transfer(Call call, int descriptor, Byte* data, std::size_t bytes, std::size_t offset) {
  for (std::size_t done = 0; done < bytes;) {
    const ssize_t moved = call(descriptor, data + done, bytes - done, static_cast<off_t>(offset + done));
    if (moved < 0 && errno == EINTR) continue;
    if (moved <= 0) return false;
    done += moved;
  }
  return true;
}

class SpooledRows final : public RowReader {
 public:
  SpooledRows(const Scratch& scratch, std::size_t offset, ImageShape shape)
      : scratch_(scratch), offset_(offset), shape_(shape) {}

  [[nodiscard]] ImageShape shape() const override { return shape_; }
  void read_rows(int count, std::uint8_t* rows) override {
    scratch_.read(offset_, rows, count * shape_.row_bytes());
    offset_ += count * shape_.row_bytes();
  }

 private:
  const Scratch& scratch_;
  std::size_t offset_;
  ImageShape shape_;
};

}  // namespace

// The memory is left as it comes, so that only the part in use is ever resident.
Scratch::Scratch(Path folder, std::size_t memory_bytes)
    : folder_(std::move(folder)), memory_bytes_(memory_bytes), memory_(new char[memory_bytes]) {}

Scratch::~Scratch() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void Scratch::fail() const {
  throw OutputError("cannot keep working data in " + folder_.string() + ": " + std::strerror(errno));
}

std::size_t Scratch::reserve(std::size_t bytes) {
  const std::lock_guard lock(mutex_);
  reserved_ += bytes;
  if (reserved_ > memory_bytes_ && descriptor_ < 0 && folder_.empty()) {
    descriptor_ = ::memfd_create("vestige-scratch", MFD_CLOEXEC);
    if (descriptor_ < 0) throw std::bad_alloc();
  } else if (reserved_ > memory_bytes_ && descriptor_ < 0) {
    std::string name = folder_ / ".scratch-XXXXXX";
    descriptor_ = ::mkostemp(name.data(), O_CLOEXEC);
    if (descriptor_ < 0 || ::unlink(name.c_str()) != 0) fail();
  }
  return reserved_ - bytes;
}

void Scratch::write(std::size_t offset, const void* from, std::size_t bytes) {
  const kernels::Profiled profiled(kernels::Work::files);
  const std::size_t held = std::min(bytes, memory_bytes_ - std::min(offset, memory_bytes_));
  if (held > 0) std::memcpy(&memory_[offset], from, held);
  if (held < bytes && !transfer(::pwrite, descriptor_, static_cast<const char*>(from) + held, bytes - held,
                                offset + held - memory_bytes_))
    fail();
}

void Scratch::read(std::size_t offset, void* to, std::size_t bytes) const {
  const kernels::Profiled profiled(kernels::Work::files);
  const std::size_t held = std::min(bytes, memory_bytes_ - std::min(offset, memory_bytes_));
  if (held > 0) std::memcpy(to, &memory_[offset], held);
  if (held < bytes &&
      !transfer(::pread, descriptor_, static_cast<char*>(to) + held, bytes - held, offset + held - memory_bytes_))
    fail();
}

std::unique_ptr<RowReader> spool(RowReader& photo, Scratch& scratch) {
  constexpr int kBandRows = 32;
  const ImageShape shape = photo.shape();
  const std::size_t start = scratch.reserve(shape.bytes());
  std::vector<std::uint8_t> rows(kBandRows * shape.row_bytes());
  for (int row = 0; row < shape.height; row += kBandRows) {
    const int count = std::min(kBandRows, shape.height - row);
    photo.read_rows(count, rows.data());
    scratch.write(start + row * shape.row_bytes(), rows.data(), count * shape.row_bytes());
  }
  return std::make_unique<SpooledRows>(scratch, start, shape);
}

}  // namespace vestige
