// Plain values that cross the boundary between host code and either back end. C++17: nvcc reads this too.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#ifdef __CUDACC__
#define VESTIGE_HD __host__ __device__ __forceinline__
#else
#define VESTIGE_HD inline __attribute__((always_inline))
#endif

// A loop over a small array must be unrolled for the array to live in registers.
#if defined(__CUDA_ARCH__)
#define VESTIGE_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__) || defined(VESTIGE_SANITIZE)
#define VESTIGE_UNROLL
#else
#define VESTIGE_UNROLL _Pragma("GCC unroll 32")
#endif

namespace vestige::kernels {

struct Float3 {
  float x = 0, y = 0, z = 0;
};

struct Double3 {
  double x = 0, y = 0, z = 0;
};

struct Int3 {
  std::int32_t x = 0, y = 0, z = 0;
};

/// A structure of arrays in host or device memory, not owned.
struct PointsView {
  const float* x = nullptr;
  const float* y = nullptr;
  const float* z = nullptr;

  [[nodiscard]] VESTIGE_HD Float3 operator[](std::size_t i) const { return {x[i], y[i], z[i]}; }
};

/// Points or directions as a structure of arrays.
struct Points {
  std::vector<float> x, y, z;

  [[nodiscard]] std::size_t size() const { return x.size(); }
  [[nodiscard]] Float3 operator[](std::size_t i) const { return {x[i], y[i], z[i]}; }
  [[nodiscard]] PointsView view() const { return {x.data(), y.data(), z.data()}; }
  void resize(std::size_t count, float fill = 0) {
    x.resize(count, fill);
    y.resize(count, fill);
    z.resize(count, fill);
  }
  void clear() { resize(0); }
  void set(std::size_t i, Float3 p) {
    x[i] = p.x;
    y[i] = p.y;
    z[i] = p.z;
  }
  void push_back(Float3 p) {
    x.push_back(p.x);
    y.push_back(p.y);
    z.push_back(p.z);
  }
};

/// Lanes of the widest vector in use (AVX-512). Arrays padded to a multiple need no tail loop.
constexpr int kMaxLanes = 16;

template <class T>
VESTIGE_HD constexpr T divide_up(T count, T step) {
  return (count + step - 1) / step;
}

template <class T>
VESTIGE_HD constexpr T round_up(T count, T step) {
  return divide_up(count, step) * step;
}

/// Base of the kernel interfaces: they own device memory, so they are neither copied nor moved.
class Resource {
 public:
  Resource() = default;
  Resource(const Resource&) = delete;
  Resource& operator=(const Resource&) = delete;
  virtual ~Resource() = default;
};

}  // namespace vestige::kernels
