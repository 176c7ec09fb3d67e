#pragma once

#include <functional>

#include "host/scan/reduced_scan.h"
#include "kernels/backends/backend.h"

namespace vestige::scan {

struct RegisterOptions {
  IcpMetric metric = IcpMetric::gicp;  ///< Of the last, joint fit.
  bool uses_features = true;           ///< Otherwise only starting poses and landmarks find pairs.
  bool tries_all_pairs = false;
  bool first_is_world = true;  ///< Otherwise, if the first scan fits nowhere, the largest group's first is the world.
  std::uint64_t seed = 0;
  std::function<void(const std::string& stage)> on_stage;
};

struct Registration {
  std::size_t world = 0;                             ///< The scan whose frame it is.
  std::vector<std::optional<Pose>> world_from_scan;  ///< One that fits nowhere has none.
  std::vector<std::string> reasons;                  ///< For each scan without a pose, why.
  std::vector<ScanLink> links;
  std::vector<RejectedMatch> rejected;
  std::size_t pairs_tried = 0;
};

/// Registers scans in any order, with or without starting poses. Throws InputError if there is none.
Registration register_scans(std::vector<ReducedScan> scans, const RegisterOptions& options,
                            const kernels::Backend& backend);

}  // namespace vestige::scan
