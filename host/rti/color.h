#pragma once

#include "kernels/runtime/color.h"

namespace vestige::rti {

using kernels::linear_from_srgb;
using kernels::srgb_from_linear;
using kernels::to_byte;

}  // namespace vestige::rti
