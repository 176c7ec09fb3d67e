#pragma once

#include <string>

namespace vestige::kernels {

/// Loads one of our libraries, for good, and returns its `entry`; or else null, with the cause in `fault`.
void* find_in_module(const char* library, const char* entry, std::string& fault);

}  // namespace vestige::kernels
