#pragma once

#include <filesystem>
#include <string>

namespace vestige::kernels {

/// The program, or the library, that holds this code. Empty if it has been removed.
std::filesystem::path own_file();

/// Loads one of our libraries, for good, and returns its `entry`; or else null, with the cause in `fault`.
void* find_in_module(const char* library, const char* entry, std::string& fault);

}  // namespace vestige::kernels
