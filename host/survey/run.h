#pragma once

#include <chrono>

#include "host/base/staged_folder.h"
#include "kernels/backends/backend.h"
#include "vestige/survey.h"

namespace vestige::survey {

enum class Runs { on_device, on_cpu };

/// What all stages of one survey share.
struct Run {
  const RunOptions& options;
  const kernels::Backend& backend;
  const StagedFolder& output;
  SurveyReport& report;

  /// Announces a stage, runs it, and puts its time and device in the report.
  template <class Work>
  auto stage(const std::string& name, const std::string& target, Runs where, Work work) const {
    if (options.on_stage) options.on_stage(target.empty() ? name : target + ": " + name);
    const auto start = std::chrono::steady_clock::now();
    auto result = work();
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    report.stages.push_back({name, target, elapsed.count(), where == Runs::on_device ? backend.kind : "cpu"});
    return result;
  }
};

}  // namespace vestige::survey
