// The one GPU that the interpreter stands in for. docs/gpu.md lists the variables that set it up.
#pragma once

#include <cuda_runtime_api.h>

#include <deque>
#include <functional>
#include <mutex>
#include <optional>

#include "tests/ptx/grid.h"

/// Work runs only when it is waited for, so a missing wait shows as a wrong result.
struct CUstream_st {  // NOLINT(readability-identifier-naming): CUDA's name.
  std::deque<std::function<void()>> queue;
};

namespace ptx {

struct Settings {
  bool is_jetson = false;
  std::size_t memory_bytes = std::size_t{8} << 30;
  std::string failing_kernel;  ///< From its launch number `failing_launch` on, the GPU is lost.
  std::uint64_t failing_launch = 0;
  std::string counts_file;

  /// A Jetson Orin, or a desktop GPU that is older than it.
  [[nodiscard]] int compute_capability() const { return is_jetson ? 87 : 75; }
};

struct Module {
  std::string_view text;
  int target = 0;  ///< As in 75 for sm_75.
};

struct Function {
  const Module* module = nullptr;
  std::string symbol;
  std::optional<Kernel> kernel;  ///< Parsed at its first launch.
};

class Device {
 public:
  Device();

  const Settings settings;
  Memory memory;
  std::map<std::string, std::uint64_t> calls;

  /// Takes the newest PTX that this GPU could load from a fat binary, which must not be compressed.
  const Module* add_module(std::string_view fat_binary);
  void add_function(const void* stub, const Module* module, const std::string& symbol);
  Function& function_of(const void* stub);

  cudaStream_t add_stream();
  void remove_stream(cudaStream_t stream);
  void enqueue(cudaStream_t stream, std::function<void()> work);
  bool is_busy(cudaStream_t stream);
  cudaError_t wait(cudaStream_t stream);
  cudaError_t wait_for_all();

  cudaError_t launch(Function& function, dim3 blocks, dim3 threads, void** arguments, std::size_t shared_bytes,
                     cudaStream_t stream);

  /// As on a real GPU, an error in a kernel lasts for the rest of the process.
  [[nodiscard]] cudaError_t status() const { return is_lost_ ? cudaErrorLaunchFailure : cudaSuccess; }
  [[nodiscard]] std::size_t free_bytes() const;
  void write_counts() const;

 private:
  CUstream_st& stream_of(cudaStream_t stream);

  std::deque<Module> modules_;
  std::map<const void*, Function> functions_;
  std::map<cudaStream_t, std::unique_ptr<CUstream_st>> streams_;
  std::map<std::string, KernelCounts> counts_;
  bool is_lost_ = false;
};

/// Gives one thread at a time the device. A Fault ends the process, so that no fall-back to the CPU can hide it.
void with_device(const std::function<void(Device&)>& use);

}  // namespace ptx
