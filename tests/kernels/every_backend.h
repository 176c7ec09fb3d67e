#pragma once

#include <gtest/gtest.h>

#include "kernels/backends/backend.h"

namespace vestige::test {

/// Runs a test on the CPU with each instruction set, in the fiber harness both ways, and on a GPU, which may be the PTX
/// interpreter. One that this machine lacks is reported as skipped.
class EveryBackend : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override;
  void TearDown() override;

  [[nodiscard]] const kernels::Backend& backend() const { return backend_; }

 private:
  kernels::Backend backend_{};
};

std::vector<std::string> backend_names();

/// Around the sizes of a vector, a warp and a block.
constexpr std::array<std::size_t, 7> kAwkwardSizes = {0, 1, 31, 33, 128, 129, 1021};

}  // namespace vestige::test

// NOLINTBEGIN(bugprone-macro-parentheses): the argument names a class.
#define ON_EVERY_BACKEND(Suite)                                                        \
  class Suite : public vestige::test::EveryBackend {};                                 \
  INSTANTIATE_TEST_SUITE_P(, Suite, testing::ValuesIn(vestige::test::backend_names()), \
                           [](const auto& test) { return test.param; })
// NOLINTEND(bugprone-macro-parentheses)
