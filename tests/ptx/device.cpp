#include "tests/ptx/device.h"

#include <cxxabi.h>

#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iostream>

namespace ptx {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

Settings settings_from_environment() {
  Settings settings{.counts_file = variable("VESTIGE_PTX_COUNTS")};
  const std::string gpu = variable("VESTIGE_PTX_GPU");
  if (!gpu.empty() && gpu != "desktop" && gpu != "jetson") throw Fault("VESTIGE_PTX_GPU takes desktop or jetson");
  settings.is_jetson = gpu == "jetson";
  if (const std::string mebibytes = variable("VESTIGE_PTX_MEMORY_MB"); !mebibytes.empty())
    settings.memory_bytes = std::stoull(mebibytes) << 20;
  if (const std::string failure = variable("VESTIGE_PTX_FAIL"); !failure.empty()) {
    settings.failing_kernel = failure.substr(0, failure.find(':'));
    settings.failing_launch = std::stoull(failure.substr(failure.find(':') + 1));
  }
  return settings;
}

/// Without namespaces, template arguments and parameters.
std::string short_name(const std::string& symbol) {
  const std::unique_ptr<char, void (*)(void*)> demangled(abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr),
                                                         std::free);
  std::string name = demangled ? demangled.get() : symbol;
  constexpr std::string_view kAnonymous = "(anonymous namespace)";
  for (std::size_t at = 0; (at = name.find(kAnonymous)) != name.npos;) name.erase(at, kAnonymous.size());
  constexpr std::string_view kTeams = "run_teams<&";  // It is known by its step.
  if (const std::size_t at = name.find(kTeams); at != name.npos)
    name.erase(0, name.find_first_not_of('(', at + kTeams.size()));
  name = name.substr(0, name.find_first_of("<(,"));
  return name.substr(name.find_last_of(": ") + 1);
}

}  // namespace

Device::Device() : settings(settings_from_environment()) { streams_[nullptr] = std::make_unique<CUstream_st>(); }

const Module* Device::add_module(std::string_view fat_binary) {
  constexpr std::string_view kTarget = ".target sm_";
  Module& best = modules_.emplace_back();
  for (std::size_t at = 0; (at = fat_binary.find(kTarget, at)) != fat_binary.npos; ++at) {
    const Module found{fat_binary.substr(at, fat_binary.find('\0', at) - at),
                       std::atoi(&fat_binary[at + kTarget.size()])};
    if (found.target > best.target && found.target <= settings.compute_capability()) best = found;
  }
  return &best;
}

void Device::add_function(const void* stub, const Module* module, const std::string& symbol) {
  functions_[stub] = {module, symbol, std::nullopt};
}

Function& Device::function_of(const void* stub) { return functions_.at(stub); }

cudaStream_t Device::add_stream() {
  auto stream = std::make_unique<CUstream_st>();
  cudaStream_t handle = stream.get();
  streams_[handle] = std::move(stream);
  return handle;
}

void Device::remove_stream(cudaStream_t stream) {
  wait(stream);
  streams_.erase(stream);
}

CUstream_st& Device::stream_of(cudaStream_t stream) {
  const auto found = streams_.find(stream);
  if (found == streams_.end()) throw Fault("a stream that does not exist");
  return *found->second;
}

void Device::enqueue(cudaStream_t stream, std::function<void()> work) {
  stream_of(stream).queue.push_back(std::move(work));
}

bool Device::is_busy(cudaStream_t stream) { return !stream_of(stream).queue.empty(); }

cudaError_t Device::wait(cudaStream_t stream) {
  for (auto& queue = stream_of(stream).queue; !queue.empty(); queue.pop_front())
    if (!is_lost_) queue.front()();
  return status();
}

cudaError_t Device::wait_for_all() {
  for (const auto& [handle, stream] : streams_) wait(handle);
  return status();
}

cudaError_t Device::launch(Function& function, dim3 blocks, dim3 threads, void** arguments, std::size_t shared_bytes,
                           cudaStream_t stream) {
  constexpr std::size_t kMostSharedBytes = 48 << 10, kMostParameterBytes = 4096;
  if (function.module->target == 0) return cudaErrorNoKernelImageForDevice;
  if (!function.kernel) function.kernel = parse_kernel(function.module->text, function.symbol);
  const Kernel& kernel = *function.kernel;
  if (blocks.z != 1 || threads.y != 1 || threads.z != 1) throw Fault("a launch with more dimensions than are known");
  if (blocks.x == 0 || blocks.x >> 31 != 0 || blocks.y == 0 || blocks.y > 65535 || threads.x == 0 ||
      threads.x > kernel.most_threads || kernel.shared_bytes + shared_bytes > kMostSharedBytes ||
      kernel.parameter_bytes > kMostParameterBytes)
    return cudaErrorInvalidConfiguration;

  Launch launch{blocks.x,          blocks.y, threads.x, shared_bytes, std::vector<std::byte>(kernel.parameter_bytes),
                settings.is_jetson};
  for (const auto [offset, bytes] : kernel.parameters) std::memcpy(&launch.parameters[offset], *arguments++, bytes);
  ++calls["launches"];
  enqueue(stream, [this, &kernel, launch, name = short_name(function.symbol)] {
    KernelCounts& counts = counts_[name];
    is_lost_ = name == settings.failing_kernel && counts.launches + 1 == settings.failing_launch;
    try {
      if (!is_lost_) run_grid(kernel, launch, memory, counts);
    } catch (const Fault& fault) {
      throw Fault(name + ": " + fault.what());
    }
  });
  return cudaSuccess;
}

std::size_t Device::free_bytes() const {
  return settings.memory_bytes - std::min(settings.memory_bytes, memory.used_bytes(settings.is_jetson));
}

void Device::write_counts() const {
  if (settings.counts_file.empty()) return;
  std::ofstream out(settings.counts_file);
  out << '{';
  for (const auto& [name, count] : calls) out << '"' << name << "\": " << count << ", ";
  out << "\"kernels\": {";
  for (const char* separator = "\n"; const auto& [name, counts] : counts_) {
    out << separator << '"' << name << "\": {\"launches\": " << counts.launches << ", \"blocks\": " << counts.blocks
        << ", \"warps\": " << counts.warps << ", \"warp_instructions\": " << counts.warp_instructions
        << ", \"lane_instructions\": " << counts.lane_instructions << ", \"longest_warp\": " << counts.longest_warp
        << ", \"requests\": " << counts.requests << ", \"sectors\": " << counts.sectors
        << ", \"pinned_sectors_read\": " << counts.pinned_sectors_read
        << ", \"pinned_sectors_needed\": " << counts.pinned_sectors_needed << '}';
    separator = ",\n";
  }
  out << "}}\n";
}

void with_device(const std::function<void(Device&)>& use) try {
  static std::mutex mutex;
  // Never destroyed, since the program's own statics may free memory later.
  static Device& device = *new Device;
  [[maybe_unused]] static const int registered = std::atexit([] { device.write_counts(); });
  const std::lock_guard lock(mutex);
  use(device);
} catch (const Fault& fault) {
  std::cerr << "PTX interpreter: " << fault.what() << '\n';
  std::abort();
}

}  // namespace ptx
