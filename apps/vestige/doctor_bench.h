// What `doctor --bench` adds.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>

#include "kernels/backends/backend.h"

namespace vestige::app {

/// `names`, or all if there are none. Throws InputError for one that names no benchmark.
std::vector<std::string> chosen_benchmarks(const std::vector<std::string>& names);

/// Times each on the CPU, and on `gpu` if there is one. With `prints`, each row appears as it is measured.
nlohmann::ordered_json run_benchmarks(const std::vector<std::string>& names, const std::optional<kernels::Backend>& gpu,
                                      bool prints);

}  // namespace vestige::app
