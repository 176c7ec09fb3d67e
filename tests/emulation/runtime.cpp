// The CUDA runtime's memory, streams and launches, on the host.
#include <algorithm>
#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "tests/emulation/harness.h"
#include "tests/emulation/internals.h"

struct CUstream_st {  // NOLINT(readability-identifier-naming): CUDA's name.
  std::vector<std::function<void()>> queue;
};

struct CUevent_st {  // NOLINT(readability-identifier-naming): CUDA's name.
  cudaStream_t stream = nullptr;
  std::optional<std::chrono::steady_clock::time_point> reached;
};

namespace emulation {
namespace {

constexpr std::size_t kGuardBytes = 256;
constexpr unsigned char kPoison = 0xfd;

enum class Place { device, pinned, mapped };

struct Allocation {
  std::vector<unsigned char> bytes;  // With a guard at each end.
  Place place;
};

struct Runtime {
  std::map<const unsigned char*, Allocation> allocations;
  std::map<cudaStream_t, std::unique_ptr<CUstream_st>> streams;
  cudaError_t launch_status = cudaSuccess;
  std::string fault;  // Of work that ran since the last wait.
  std::string reported_fault;
};

Runtime& runtime() {
  static Runtime state;
  return state;
}

const Allocation* find_allocation(const void* memory, std::size_t bytes) {
  const auto* first = static_cast<const unsigned char*>(memory);
  auto entry = runtime().allocations.upper_bound(first);
  if (entry == runtime().allocations.begin()) return nullptr;
  --entry;
  return first + bytes <= entry->first + entry->second.bytes.size() - 2 * kGuardBytes ? &entry->second : nullptr;
}

void check_guards() {
  for (const auto& [address, allocation] : runtime().allocations) {
    const auto intact = [](const auto& guard) {
      return std::count(guard, guard + kGuardBytes, kPoison) == kGuardBytes;
    };
    if (!intact(allocation.bytes.begin()) || !intact(allocation.bytes.rbegin())) {
      runtime().fault = "a kernel wrote outside a buffer";
    }
  }
}

void drain(cudaStream_t stream) {
  for (const std::function<void()>& work : std::exchange(stream->queue, {})) {
    if (runtime().fault.empty()) work();
  }
}

std::size_t free_bytes() {
  std::size_t used = 0;
  for (const auto& [address, allocation] : runtime().allocations)
    used += allocation.place == Place::pinned ? 0 : allocation.bytes.size();
  return settings().memory_bytes - std::min(used, settings().memory_bytes);
}

cudaError_t allocate(void** memory, std::size_t bytes, Place place) {
  if (place != Place::pinned && bytes > free_bytes()) return cudaErrorMemoryAllocation;
  ++call_counts().allocations;
  Allocation allocation{std::vector<unsigned char>(bytes + 2 * kGuardBytes, kPoison), place};
  unsigned char* first = allocation.bytes.data() + kGuardBytes;
  runtime().allocations.emplace(first, std::move(allocation));
  *memory = first;
  return cudaSuccess;
}

/// As in CUDA, freeing waits for the whole device.
cudaError_t release(void* memory) {
  for (const auto& [stream, owned] : runtime().streams) drain(stream);
  return runtime().allocations.erase(static_cast<unsigned char*>(memory)) == 1 ? cudaSuccess : cudaErrorInvalidValue;
}

void run_grid(dim3 blocks, unsigned threads, std::size_t shared_bytes, const std::function<void()>& kernel) {
  gridDim = blocks;
  blockDim = dim3(threads);
  threadIdx = dim3(0, 0, 0);
  const std::size_t count = std::size_t{blocks.x} * blocks.y;
  for (std::size_t i = 0; i < count && runtime().fault.empty(); ++i) {
    const std::size_t block = settings().reverse_order ? count - 1 - i : i;
    blockIdx = dim3(block % blocks.x, block / blocks.x, 0);
    runtime().fault = run_block(threads, shared_bytes, kernel);
  }
  check_guards();
}

}  // namespace

Settings& settings() {
  static Settings current;
  return current;
}

CallCounts& call_counts() {
  static CallCounts counts;
  return counts;
}

void enqueue(cudaStream_t stream, std::function<void()> work) { stream->queue.push_back(std::move(work)); }

bool is_on_device(const void* memory, std::size_t bytes) {
  const Allocation* allocation = find_allocation(memory, bytes);
  return allocation != nullptr && allocation->place != Place::pinned;
}

void launch(dim3 blocks, unsigned threads, std::size_t shared_bytes, cudaStream_t stream,
            std::function<void()> kernel) {
  if (threads == 0 || threads > 1024 || blocks.x == 0 || blocks.x >> 31 != 0 || blocks.y == 0 || blocks.y > 65535 ||
      blocks.z != 1 || shared_bytes > std::size_t{48} << 10) {
    runtime().launch_status = cudaErrorInvalidConfiguration;
    return;
  }
  ++call_counts().launches;
  enqueue(stream, [=, body = std::move(kernel)] { run_grid(blocks, threads, shared_bytes, body); });
}

}  // namespace emulation

using emulation::Place;
using emulation::runtime;

cudaError_t cudaGetDeviceCount(int* count) {
  *count = 1;
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  *device = 0;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {"fiber harness", 0, 0};
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr /*attribute*/, int /*device*/) {
  *value = emulation::settings().integrated ? 1 : 0;
  return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = 0;
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free_bytes, std::size_t* total_bytes) {
  *free_bytes = emulation::free_bytes();
  *total_bytes = emulation::settings().memory_bytes;
  return cudaSuccess;
}

cudaError_t cudaGetLastError() { return std::exchange(runtime().launch_status, cudaSuccess); }

const char* cudaGetErrorString(cudaError_t status) {
  if (status == cudaErrorLaunchFailure) return runtime().reported_fault.c_str();
  return status == cudaErrorInvalidConfiguration ? "invalid launch configuration" : "invalid argument";
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  auto created = std::make_unique<CUstream_st>();
  *stream = created.get();
  runtime().streams.emplace(*stream, std::move(created));
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  emulation::drain(stream);
  return runtime().streams.erase(stream) == 1 ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  ++emulation::call_counts().waits;
  emulation::drain(stream);
  runtime().reported_fault = std::exchange(runtime().fault, {});
  return runtime().reported_fault.empty() ? cudaSuccess : cudaErrorLaunchFailure;
}

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  *event = new CUevent_st;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  event->stream = stream;
  emulation::enqueue(stream, [event] { event->reached = std::chrono::steady_clock::now(); });
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  emulation::drain(event->stream);
  return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  if (!start->reached || !end->reached) return cudaErrorInvalidValue;
  *milliseconds = std::chrono::duration<float, std::milli>(*end->reached - *start->reached).count();
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) { return emulation::allocate(memory, bytes, Place::device); }

cudaError_t cudaHostAlloc(void** memory, std::size_t bytes, unsigned flags) {
  return emulation::allocate(memory, bytes, flags == cudaHostAllocMapped ? Place::mapped : Place::pinned);
}

cudaError_t cudaHostGetDevicePointer(void** device, void* host, unsigned /*flags*/) {
  *device = host;
  return emulation::is_on_device(host, 1) ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaFree(void* memory) { return emulation::release(memory); }

cudaError_t cudaFreeHost(void* memory) { return emulation::release(memory); }

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  if (!emulation::is_on_device(memory, bytes)) return cudaErrorInvalidValue;
  emulation::enqueue(stream, [=] { std::memset(memory, value, bytes); });
  return cudaSuccess;
}

cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                              std::size_t bytes, std::size_t rows, cudaMemcpyKind kind, cudaStream_t stream) {
  const bool goes_up = kind == cudaMemcpyHostToDevice;
  if (!emulation::is_on_device(goes_up ? to : from, (rows - 1) * (goes_up ? to_pitch : from_pitch) + bytes))
    return cudaErrorInvalidValue;
  ++emulation::call_counts().copies;
  // CUDA reads pageable memory at once.
  const auto* first = static_cast<const char*>(from);
  const bool is_staged = goes_up && emulation::find_allocation(from, 1) == nullptr;
  emulation::enqueue(stream, [=, staged = std::string(first, is_staged ? (rows - 1) * from_pitch + bytes : 0)] {
    for (std::size_t row = 0; row < rows; ++row)
      std::memcpy(static_cast<char*>(to) + row * to_pitch, (is_staged ? staged.data() : first) + row * from_pitch,
                  bytes);
  });
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  return cudaMemcpy2DAsync(to, bytes, from, bytes, bytes, 1, kind, stream);
}
