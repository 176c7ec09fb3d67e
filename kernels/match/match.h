// The two nearest of many descriptors, by trying all.
#pragma once

#include <memory>

#include "kernels/runtime/resident.h"

namespace vestige::kernels {

constexpr int kLongestDescriptor = 128;

struct Descriptors {
  int length = 1;
  std::vector<float> values;  ///< One descriptor after another.
  Resident<float> resident{};

  [[nodiscard]] std::size_t size() const { return values.size() / length; }
};

/// One entry for each query. Where there are too few candidates, the index is -1 and the distance infinite.
struct DescriptorMatches {
  std::vector<std::int32_t> index;
  std::vector<float> squared_distance, second_squared_distance;
  Resident<std::int32_t> resident_index{};
};

class DescriptorMatcher : public Resource {
 public:
  /// Throws InputError unless both have one length, of at most kLongestDescriptor.
  virtual DescriptorMatches match(const Descriptors& queries, const Descriptors& candidates) = 0;
};

std::unique_ptr<DescriptorMatcher> make_cpu_descriptor_matcher();
std::unique_ptr<DescriptorMatcher> make_cuda_descriptor_matcher();

}  // namespace vestige::kernels
