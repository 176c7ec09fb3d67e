#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "apps/vestige/command.h"
#include "kernels/backends/choose.h"
#include "kernels/backends/self_check.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"
#include "vestige/version.h"

namespace vestige::app {
namespace {

ExitCode run_doctor(const Values& /*values*/, const CommonFlags& flags) {
  const auto thread_limit = kernels::limit_threads(flags.threads);
  const std::string cpu = kernels::cpu_backend().hardware;
  nlohmann::ordered_json json = {{"version", kVersion}, {"cpu", cpu}, {"gpu", nullptr}};
  std::string text = fmt::format("Vestige {}\nCPU: {}\n", kVersion, cpu);
  bool sound = true;
  try {
    if (flags.device == DeviceChoice::cpu) throw DeviceError("not checked, because of --device cpu");
    const kernels::Backend gpu = flags.device == DeviceChoice::cuda ? kernels::choose_backend(flags.device).backend
                                                                    : kernels::load_cuda_backend();
    json["gpu"] = gpu.hardware;
    text += fmt::format("GPU: {}\n", gpu.hardware);
    for (const std::string_view family : kernels::kFamilies) {
      const std::string fault = kernels::check_family(gpu, family);
      json["families"][std::string(family)] = fault.empty() ? "ok" : fault;
      text += fmt::format("  {:8} {}\n", family, fault.empty() ? "agrees with the CPU" : "FAILS: " + fault);
      sound = sound && fault.empty();
    }
  } catch (const DeviceError& error) {
    if (flags.device == DeviceChoice::cuda) throw;
    json["no_gpu_because"] = error.what();
    text += fmt::format("GPU: {}\n", error.what());
  }
  if (flags.json || !flags.quiet) fmt::print("{}", flags.json ? json.dump(2) + "\n" : text);
  return sound ? kDone : kIncomplete;
}

}  // namespace

Command doctor_command() {
  return {"doctor",
          "Show the CPU and GPU, and compare each kernel family on the GPU with the CPU",
          "vestige doctor",
          {},
          run_doctor};
}

}  // namespace vestige::app
