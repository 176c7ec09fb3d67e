#include "bench/peers/native.h"

#include <algorithm>

namespace vestige::bench::native {

void gp_means(const GpProblem& problem, float* means) { eigen_gp_means<float>(problem, means); }

void widen(const std::uint8_t* from, std::size_t count, float* to) { std::copy_n(from, count, to); }

double multiply_and_add(std::size_t rounds) {
  using namespace Eigen::internal;
  using Packet = packet_traits<float>::type;
  constexpr int kChains = 12;
  volatile float opaque = 0.5f;
  const Packet half = pset1<Packet>(static_cast<float>(opaque));
  Packet sums[kChains];
  for (Packet& sum : sums) sum = pset1<Packet>(static_cast<float>(opaque));
  for (std::size_t round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (Packet& sum : sums) sum = pmadd(sum, half, half);
  }
  for (const Packet& sum : sums) opaque = pfirst(sum);
  return 2.0 * kChains * int{packet_traits<float>::size} * static_cast<double>(rounds);
}

std::uint64_t read_all(const std::uint64_t* words, std::size_t count) {
  const std::size_t part = count / 4;
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < part; ++i) sum += words[i] + words[part + i] + words[2 * part + i] + words[3 * part + i];
  return sum;
}

}  // namespace vestige::bench::native
