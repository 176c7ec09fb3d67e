// What `register_scans` and a survey share.
#pragma once

#include "host/pipeline/scan_plan.h"
#include "host/report/register_html.h"

namespace vestige::pipeline {

struct RegisteredSet {
  RegisterReport report;
  PlanOutline outline;
  report::LinkPictures pictures;
};

/// `clouds` reads through `scans`. `control_unit_m` is as for `read_control`.
RegisteredSet register_set(ScanSet& scans, const CloudSource& clouds, const ScanPoses& starts,
                           const RegisterOptions& options, const Job& job,
                           const Vector3& control_unit_m = Vector3::Ones());

}  // namespace vestige::pipeline
