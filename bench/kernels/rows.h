// Each piece of work gets the same rows: plain scalar code, the CPU path on one thread and on all, and CUDA.
#pragma once

#include <benchmark/benchmark.h>

#include "kernels/backends/backend.h"

namespace vestige::bench {

using ScalarRow = void (*)(benchmark::State& state);
using BackendRow = void (*)(benchmark::State& state, const kernels::Backend& backend);

/// `scalar` may be null.
void add_rows(const std::string& work, ScalarRow scalar, BackendRow ours);

void add_raycast();
void add_gp();
void add_ptm();
void add_nearest();
void add_rollout();
void add_octree();
void add_shading();
void add_match();
void add_paint();
void add_carve();
void add_fuse();
void add_shot();
void add_particle();
void add_hamming();
void add_control();

/// Times `work`, which handles `items` things at each call.
template <class Work>
void measure(benchmark::State& state, std::size_t items, Work work) {
  work();  // Buffers grow on the first call.
  while (state.KeepRunning()) {
    work();
    benchmark::ClobberMemory();
  }
  state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(items));
}

}  // namespace vestige::bench
