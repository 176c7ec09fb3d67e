// What the harness's parts share.
#pragma once

#include <cuda_runtime.h>

#include <string>

namespace emulation {

/// Work runs only when its stream is waited for, so a missing wait shows as a wrong result.
void enqueue(cudaStream_t stream, std::function<void()> work);

bool is_on_device(const void* memory, std::size_t bytes);

/// Runs one block to its end. Returns what went wrong, or nothing.
std::string run_block(unsigned threads, std::size_t shared_bytes, const std::function<void()>& kernel);

}  // namespace emulation
