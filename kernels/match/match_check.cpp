#include "kernels/backends/check_case.h"
#include "kernels/match/match.h"

namespace vestige::kernels::check {

Outputs run_match(const Backend& backend) {
  Dice dice;
  const auto draw = [&](std::size_t count) {
    Descriptors descriptors{33, std::vector<float>(33 * count)};
    for (float& value : descriptors.values) value = static_cast<float>(dice.below(64));  // Whole, so sums are exact.
    return descriptors;
  };
  const Descriptors queries = draw(100);
  const DescriptorMatches matches = backend.descriptor_matcher()->match(queries, draw(150));
  Outputs outputs;
  outputs.add_exact(matches.index);
  outputs.add_exact(matches.second_squared_distance);
  return outputs;
}

}  // namespace vestige::kernels::check
