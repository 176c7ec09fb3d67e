// From six RGB images to the order of a .ptm file. CPU only: the bytes are on their way to the disk.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace vestige::kernels {

/// Gives each of the three `channels` the six `terms` of its pixels side by side.
void weave_terms(const std::array<const std::uint8_t*, 6>& terms, std::size_t pixels,
                 const std::array<std::uint8_t*, 3>& channels);

}  // namespace vestige::kernels
