#include "kernels/backends/module.h"

#include <dlfcn.h>

#include <filesystem>

namespace vestige::kernels {

void* find_in_module(const char* library, const char* entry, std::string& fault) {
  // In ../lib from the program, as in the build tree and in a package; otherwise wherever the loader finds it.
  std::error_code ignored;
  const auto beside = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path() / "../lib" / library;
  // Never closed: the objects that it makes run its code until the process ends.
  void* handle = dlopen(std::filesystem::exists(beside, ignored) ? beside.c_str() : library, RTLD_NOW | RTLD_LOCAL);
  void* found = handle != nullptr ? dlsym(handle, entry) : nullptr;
  if (found == nullptr) fault = dlerror();
  return found;
}

}  // namespace vestige::kernels
