#include "tests/kernels/every_backend.h"

#include <hwy/targets.h>

#include "tests/emulation/harness.h"
#include "vestige/error.h"

namespace vestige::test {
namespace {

std::string name_of(std::int64_t target) { return std::string("cpu_") + hwy::TargetName(target); }

template <class Visit>
void for_each_compiled_target(Visit visit) {
  for (std::int64_t left = HWY_TARGETS; left != 0; left &= left - 1) visit(left & -left);
}

}  // namespace

std::vector<std::string> backend_names() {
  std::vector<std::string> names = {"emulated_forward", "emulated_reverse", "gpu"};
  for_each_compiled_target([&](std::int64_t target) { names.push_back(name_of(target)); });
  return names;
}

void EveryBackend::SetUp() {
  const std::string& name = GetParam();
  if (name == "gpu") {
    try {
      backend_ = kernels::load_cuda_backend();
    } catch (const DeviceError& error) {
      if (kernels::named_cuda_library() != nullptr) throw;
      GTEST_SKIP() << error.what();
    }
  } else if (name.starts_with("emulated")) {
    // The reverse run also takes the Jetson's path, with mapped memory.
    const bool reverse = name == "emulated_reverse";
    emulation::settings() = {.reverse_order = reverse, .integrated = reverse};
    vestige_open_cuda(&backend_);
  } else {
    std::int64_t wanted = 0;
    for_each_compiled_target([&](std::int64_t target) { wanted = name == name_of(target) ? target : wanted; });
    if ((hwy::SupportedTargets() & wanted) == 0) GTEST_SKIP() << "this processor lacks " << hwy::TargetName(wanted);
    hwy::SetSupportedTargetsForTest(wanted);
    backend_ = kernels::cpu_backend();
  }
}

void EveryBackend::TearDown() { hwy::SetSupportedTargetsForTest(0); }

}  // namespace vestige::test
