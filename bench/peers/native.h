// Code that is compiled for this very processor, as its authors advise for Eigen. It is a library of its own, since
// its Eigen types are laid out differently.
#pragma once

#include <cstddef>
#include <cstdint>

#include "bench/peers/eigen_gp.h"

#pragma GCC visibility push(default)
namespace vestige::bench::native {

/// In floats.
void gp_means(const GpProblem& problem, float* means);

void widen(const std::uint8_t* from, std::size_t count, float* to);

/// Returns the number of operations, with two for each lane of a multiply-add.
double multiply_and_add(std::size_t rounds);

/// Reads four parts side by side, since one stream does not keep a core's memory requests full.
std::uint64_t read_all(const std::uint64_t* words, std::size_t count);

}  // namespace vestige::bench::native
#pragma GCC visibility pop
