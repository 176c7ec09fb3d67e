// Stands in for libcudart: the calls that the kernels' host code, Thrust and nvcc's launch stubs make.
#include <chrono>
#include <cstring>
#include <utility>

#include "tests/ptx/device.h"

struct CUevent_st {  // NOLINT(readability-identifier-naming): CUDA's name.
  cudaStream_t stream = nullptr;
  std::optional<std::chrono::steady_clock::time_point> reached;
};

namespace ptx {
namespace {

struct Configuration {
  dim3 blocks, threads;
  std::size_t shared_bytes;
  cudaStream_t stream;
};

thread_local std::vector<Configuration> configurations;
thread_local cudaError_t last_error = cudaSuccess;

/// Once the GPU is lost, every call fails.
template <class Body>
cudaError_t call(Body body) {
  cudaError_t status = cudaSuccess;
  with_device([&](Device& device) {
    if ((status = device.status()) != cudaSuccess) return;
    if constexpr (std::is_void_v<decltype(body(device))>) {
      body(device);
    } else {
      status = body(device);
    }
  });
  if (status != cudaSuccess) last_error = status;
  return status;
}

template <class T>
cudaError_t answer(T* result, std::type_identity_t<T> value) {
  *result = value;
  return cudaSuccess;
}

cudaError_t allocate(void** pointer, std::size_t bytes, bool is_pinned) {
  return call([&](Device& device) {
    if ((!is_pinned || device.settings.is_jetson) && bytes > device.free_bytes()) return cudaErrorMemoryAllocation;
    ++device.calls["allocations"];
    return answer(pointer, device.memory.allocate(bytes, is_pinned));
  });
}

/// As in CUDA, freeing waits for the whole device.
cudaError_t release(void* pointer) {
  return call([&](Device& device) {
    device.wait_for_all();
    if (pointer != nullptr && !device.memory.release(pointer)) throw Fault("freeing what was not allocated");
    return device.status();
  });
}

bool is_pageable(const Memory& memory, const void* pointer) {
  return !Memory::is_on_device(pointer) && memory.find(reinterpret_cast<std::uint64_t>(pointer), 1) == nullptr;
}

void copy_row(Device& device, void* to, const void* from, std::size_t bytes, cudaStream_t stream) {
  Memory& memory = device.memory;

  const bool goes_up = Memory::is_on_device(to) && !Memory::is_on_device(from);
  device.calls[goes_up ? "bytes_to_device" : (Memory::is_on_device(to) ? "bytes_within_device" : "bytes_to_host")] +=
      bytes;
  if (is_pageable(memory, to) || is_pageable(memory, from)) device.calls["bytes_pageable"] += bytes;
  // With pageable memory, CUDA reads the source at once, and does not return until the target is written.
  if (is_pageable(memory, to)) {
    if (device.wait(stream) == cudaSuccess) std::memcpy(to, memory.bytes_at(from, bytes), bytes);
  } else if (is_pageable(memory, from)) {
    const std::string staged(static_cast<const char*>(from), bytes);
    device.enqueue(stream, [=, &memory] { std::memcpy(memory.bytes_at(to, bytes), staged.data(), bytes); });
  } else {
    device.enqueue(stream,
                   [=, &memory] { std::memcpy(memory.bytes_at(to, bytes), memory.bytes_at(from, bytes), bytes); });
  }
}

int attribute_of(const Settings& settings, cudaDeviceAttr attribute) {
  const std::map<cudaDeviceAttr, int> known = {{cudaDevAttrIntegrated, settings.is_jetson ? 1 : 0},
                                               {cudaDevAttrMultiProcessorCount, settings.is_jetson ? 8 : 40},
                                               {cudaDevAttrMaxGridDimX, INT32_MAX},
                                               {cudaDevAttrMaxSharedMemoryPerBlock, 48 << 10},
                                               {cudaDevAttrComputeCapabilityMajor, settings.compute_capability() / 10},
                                               {cudaDevAttrComputeCapabilityMinor, settings.compute_capability() % 10}};
  if (!known.contains(attribute)) throw Fault("unknown device attribute " + std::to_string(attribute));
  return known.at(attribute);
}

}  // namespace
}  // namespace ptx

using ptx::answer, ptx::call, ptx::Device;

// NOLINTBEGIN(readability-identifier-naming): these are CUDA's names.
extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) {
  // The wrapper's second word points at the fat binary, whose header of 16 bytes ends with the size of the rest.
  const char* header = static_cast<const char**>(wrapper)[1];
  std::uint64_t size = 0;
  std::memcpy(&size, header + 8, sizeof size);
  const ptx::Module* module = nullptr;
  ptx::with_device([&](Device& device) { module = device.add_module({header + 16, size}); });
  return reinterpret_cast<void**>(const_cast<ptx::Module*>(module));
}

void __cudaRegisterFunction(void** module, const char* stub, char* /*symbol*/, const char* symbol) {
  ptx::with_device([&](Device& device) { device.add_function(stub, reinterpret_cast<ptx::Module*>(module), symbol); });
}

// A kernel that uses a variable is refused by the parser.
void __cudaRegisterVar() {}
void __cudaRegisterFatBinaryEnd() {}
void __cudaUnregisterFatBinary() {}
char __cudaInitModule() { return 1; }

unsigned __cudaPushCallConfiguration(dim3 blocks, dim3 threads, std::size_t shared_bytes, cudaStream_t stream) {
  ptx::configurations.push_back({blocks, threads, shared_bytes, stream});
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* blocks, dim3* threads, std::size_t* shared_bytes, cudaStream_t* stream) {
  const ptx::Configuration top = ptx::configurations.back();
  ptx::configurations.pop_back();
  *blocks = top.blocks;
  *threads = top.threads;
  *shared_bytes = top.shared_bytes;
  return answer(stream, top.stream);
}

cudaError_t cudaLaunchKernel(const void* stub, dim3 blocks, dim3 threads, void** arguments, std::size_t shared_bytes,
                             cudaStream_t stream) {
  return call([&](Device& device) {
    return device.launch(device.function_of(stub), blocks, threads, arguments, shared_bytes, stream);
  });
}

cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* launch, const void* stub, void** arguments) {
  if (launch->numAttrs != 0) return call([](Device&) { throw ptx::Fault("a launch with unknown attributes"); });
  return cudaLaunchKernel(stub, launch->gridDim, launch->blockDim, arguments, launch->dynamicSmemBytes, launch->stream);
}

// CUDA 13 launches by a handle, which here is the stub itself.
cudaError_t __cudaGetKernel(const void** handle, const void* stub) { return answer(handle, stub); }

cudaError_t __cudaLaunchKernel(const void* handle, dim3 blocks, dim3 threads, void** arguments,
                               std::size_t shared_bytes, cudaStream_t stream) {
  return cudaLaunchKernel(handle, blocks, threads, arguments, shared_bytes, stream);
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* stub) {
  return call([&](Device& device) {
    *attributes = {};
    attributes->ptxVersion = device.function_of(stub).module->target;
    attributes->binaryVersion = device.settings.compute_capability();
    return attributes->ptxVersion == 0 ? cudaErrorNoKernelImageForDevice : cudaSuccess;
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void*, int, std::size_t,
                                                                   unsigned) {
  return answer(blocks, 2);
}

cudaError_t cudaGetDeviceCount(int* count) { return answer(count, 1); }
cudaError_t cudaGetDevice(int* device) { return answer(device, 0); }
cudaError_t cudaSetDevice(int device) { return device == 0 ? cudaSuccess : cudaErrorInvalidDevice; }
cudaError_t cudaDriverGetVersion(int* version) { return answer(version, CUDART_VERSION); }

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  return call([&](Device& device) {
    *properties = {};
    std::strcpy(properties->name, device.settings.is_jetson ? "PTX interpreter as a Jetson" : "PTX interpreter");
    properties->major = device.settings.compute_capability() / 10;
    properties->minor = device.settings.compute_capability() % 10;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  return call([&](Device& device) { *value = ptx::attribute_of(device.settings, attribute); });
}

cudaError_t cudaPeekAtLastError() { return ptx::last_error; }
cudaError_t cudaGetLastError() { return std::exchange(ptx::last_error, cudaSuccess); }
const char* cudaGetErrorName(cudaError_t status) { return cudaGetErrorString(status); }

const char* cudaGetErrorString(cudaError_t status) {
  const std::map<cudaError_t, const char*> known = {{cudaErrorLaunchFailure, "a kernel failed, as was asked"},
                                                    {cudaErrorInvalidConfiguration, "invalid launch configuration"},
                                                    {cudaErrorMemoryAllocation, "out of memory"},
                                                    {cudaErrorNoKernelImageForDevice, "no code for this GPU"}};
  return known.contains(status) ? known.at(status) : "invalid argument";
}

cudaError_t cudaMemGetInfo(std::size_t* free_bytes, std::size_t* total_bytes) {
  return call([&](Device& device) {
    *free_bytes = device.free_bytes();
    *total_bytes = device.settings.memory_bytes;
  });
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) { return ptx::allocate(pointer, bytes, false); }
cudaError_t cudaHostAlloc(void** pointer, std::size_t bytes, unsigned) { return ptx::allocate(pointer, bytes, true); }
cudaError_t cudaHostGetDevicePointer(void** device, void* host, unsigned) { return answer(device, host); }
cudaError_t cudaFree(void* pointer) { return ptx::release(pointer); }
cudaError_t cudaFreeHost(void* pointer) { return ptx::release(pointer); }

cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                              std::size_t bytes, std::size_t rows, cudaMemcpyKind kind, cudaStream_t stream) {
  return call([&](Device& device) {
    if (bytes > std::min(to_pitch, from_pitch)) return cudaErrorInvalidPitchValue;
    if ((kind == cudaMemcpyHostToDevice && ptx::Memory::is_on_device(from)) ||
        (kind == cudaMemcpyDeviceToHost && ptx::Memory::is_on_device(to)))
      throw ptx::Fault("a copy in the wrong direction");
    ++device.calls["copies"];
    if (ptx::is_pageable(device.memory, to) && device.is_busy(stream)) ++device.calls["waits"];
    for (std::size_t row = 0; row < rows && bytes > 0; ++row) {
      ptx::copy_row(device, static_cast<char*>(to) + row * to_pitch, static_cast<const char*>(from) + row * from_pitch,
                    bytes, stream);
    }
    return device.status();
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  return cudaMemcpy2DAsync(to, bytes, from, bytes, bytes, 1, kind, stream);
}

cudaError_t cudaMemsetAsync(void* pointer, int value, std::size_t bytes, cudaStream_t stream) {
  return call([&](Device& device) {
    if (bytes == 0) return;
    device.enqueue(stream, [=, &device] { std::memset(device.memory.bytes_at(pointer, bytes), value, bytes); });
  });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  return call([&](Device& device) { *stream = device.add_stream(); });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return call([&](Device& device) { device.remove_stream(stream); });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return call([&](Device& device) {
    if (device.is_busy(stream)) ++device.calls["waits"];
    return device.wait(stream);
  });
}

cudaError_t cudaDeviceSynchronize() {
  return call([&](Device& device) {
    ++device.calls["waits"];
    return device.wait_for_all();
  });
}

cudaError_t cudaEventCreate(cudaEvent_t* event) { return answer(event, std::make_unique<CUevent_st>().release()); }

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  *event = {stream, std::nullopt};
  return call(
      [&](Device& device) { device.enqueue(stream, [event] { event->reached = std::chrono::steady_clock::now(); }); });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) { return cudaStreamSynchronize(event->stream); }

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  if (!start->reached || !end->reached) return cudaErrorNotReady;
  return answer(milliseconds, std::chrono::duration<float, std::milli>(*end->reached - *start->reached).count());
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming)
