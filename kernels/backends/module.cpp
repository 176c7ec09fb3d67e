#include "kernels/backends/module.h"

#include <dlfcn.h>
#include <link.h>

namespace vestige::kernels {

std::filesystem::path own_file() {
  static const char anchor = 0;
  Dl_info ignored_info;
  link_map* object = nullptr;
  dladdr1(&anchor, &ignored_info, reinterpret_cast<void**>(&object), RTLD_DL_LINKMAP);
  std::error_code ignored;
  return std::filesystem::canonical(object != nullptr && *object->l_name != 0 ? object->l_name : "/proc/self/exe",
                                    ignored);
}

void* find_in_module(const char* library, const char* entry, std::string& fault) {
  // In ../lib from bin/ or lib/, as in the build tree and in a package; otherwise wherever the loader finds it.
  std::error_code ignored;
  const auto beside = own_file().parent_path() / "../lib" / library;
  // Never closed: the objects that it makes run its code until the process ends.
  void* handle = dlopen(std::filesystem::exists(beside, ignored) ? beside.c_str() : library, RTLD_NOW | RTLD_LOCAL);
  void* found = handle != nullptr ? dlsym(handle, entry) : nullptr;
  if (found == nullptr) fault = dlerror();
  return found;
}

}  // namespace vestige::kernels
