#pragma once

#include <functional>

namespace vestige::kernels {

/// Runs `own` on this thread while any other runs `other`, so that the serial parts of each fill the gaps of the other.
/// Both always run to their end. If both throw, the exception of `own` is passed on.
void alongside(const std::function<void()>& own, const std::function<void()>& other);

}  // namespace vestige::kernels
