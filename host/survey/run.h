#pragma once

#include <chrono>

#include "host/base/job.h"
#include "host/base/staged_folder.h"
#include "vestige/survey.h"

namespace vestige::survey {

enum class Runs { on_device, on_cpu };

inline double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline Path folder_of(const std::string& target) { return Path("targets") / target; }

/// What all stages of one survey share.
struct Run {
  const RunOptions& options;
  const Job& job;  ///< It announces no stage, since those of a survey are coarser.
  const StagedFolder& output;
  SurveyReport& report;

  /// Announces a stage, runs it, and puts its time and device in the report.
  template <class Work>
  auto stage(const std::string& name, const std::string& target, Runs where, Work work) const {
    if (options.on_stage) options.on_stage(target.empty() ? name : target + ": " + name);
    job.start(name);
    const auto start = std::chrono::steady_clock::now();
    auto result = work();
    report.stages.push_back(
        {name, target, seconds_since(start), where == Runs::on_device ? job.backend().kind : "cpu"});
    return result;
  }

  /// Gives a part of the last stage, which is on the CPU whatever the device, a row of its own.
  void split_off(const std::string& name, double seconds) const {
    report.stages.back().seconds -= seconds;
    report.stages.push_back({name, report.stages.back().target, seconds, "cpu"});
  }
};

}  // namespace vestige::survey
