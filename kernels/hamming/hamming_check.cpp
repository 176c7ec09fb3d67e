#include "kernels/backends/check_case.h"
#include "kernels/hamming/hamming.h"

namespace vestige::kernels::check {

Outputs run_hamming(const Backend& backend) {
  Dice dice;
  const auto draw = [&](std::size_t count) {
    std::vector<BinaryDescriptor> descriptors(count);
    for (BinaryDescriptor& descriptor : descriptors)
      for (std::uint32_t& word : descriptor.words) word = dice.below(1 << 30) * 5U;
    return descriptors;
  };
  const std::vector<BinaryDescriptor> queries = draw(50);
  Outputs outputs;
  for (const HammingMatch& match : backend.hamming_matcher()->match(queries, draw(300)))
    outputs.add_exact(std::array{match.index, match.bits, match.second_bits});
  return outputs;
}

}  // namespace vestige::kernels::check
