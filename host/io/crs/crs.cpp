#include "host/io/crs/crs.h"

#include "kernels/backends/module.h"
#include "vestige/error.h"

namespace vestige::io {

const CrsLibrary& crs_library() {
  static const CrsLibrary* library = [] {
    std::string fault;
    auto* open = reinterpret_cast<decltype(&vestige_crs_library)>(
        kernels::find_in_module("libvestige_crs.so", "vestige_crs_library", fault));
    if (open == nullptr)
      throw Error("coordinate systems cannot be read: " + fault + "; install Vestige and PROJ again");
    return open();
  }();
  return *library;
}

}  // namespace vestige::io
