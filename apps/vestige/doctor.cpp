#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "apps/vestige/command.h"
#include "apps/vestige/doctor_bench.h"
#include "kernels/backends/choose.h"
#include "kernels/backends/self_check.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"
#include "vestige/version.h"

namespace vestige::app {
namespace {

ExitCode run_doctor(const Values& values, const CommonFlags& flags) {
  const bool benchmarks = values.has("--bench") || values.has("--only");
  const std::vector<std::string> names = chosen_benchmarks(values.all("--only"));
  std::optional<kernels::Backend> sound_gpu;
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
    if (sound) sound_gpu = gpu;
  } catch (const DeviceError& error) {
    if (flags.device == DeviceChoice::cuda) throw;
    json["no_gpu_because"] = error.what();
    text += fmt::format("GPU: {}\n", error.what());
  }
  const bool prints_text = !flags.json && !flags.quiet;
  if (prints_text) fmt::print("{}", text);
  if (benchmarks) json["benchmarks"] = run_benchmarks(names, sound_gpu, prints_text);
  if (flags.json) print_json(json.dump(2) + "\n", flags);
  return sound ? kDone : kIncomplete;
}

}  // namespace

Command doctor_command() {
  return {"doctor",
          "Show the CPU and GPU, and compare each kernel family on the GPU with the CPU",
          "vestige doctor --bench",
          {{"--bench", "", "Also time every benchmark, which takes a few minutes and 1 GB in TMPDIR", Need::flag},
           {"--only", "NAME", "Time just this benchmark; may be repeated", Need::repeated}},
          run_doctor};
}

}  // namespace vestige::app
