#pragma once

#include <functional>

#include "host/scan/reduced_scan.h"
#include "kernels/backends/backend.h"
#include "vestige/image.h"

namespace vestige::scan {

/// Gets a picture of each link in the result, from any thread.
using LinkObserver = std::function<void(const ScanLink& link, const Image& sections)>;

struct RegisterOptions {
  IcpMetric metric = IcpMetric::gicp;  ///< Of the last, joint fit.
  bool uses_features = true;           ///< Otherwise only starting poses and landmarks find pairs.
  bool tries_all_pairs = false;
  bool first_is_world = true;  ///< Otherwise, if the first scan fits nowhere, the largest group's first is the world.
  std::uint64_t seed = 0;
  std::function<void(const std::string& stage)> on_stage;
  std::vector<PoseHint> hints;
  std::vector<PointPair> point_pairs;
  std::vector<ControlPoint> control;
  Levelled levelled = Levelled::automatic;
  LinkObserver on_link;
};

struct Registration {
  std::size_t world = 0;                             ///< The scan whose frame it is, unless it is the control's.
  std::vector<std::optional<Pose>> world_from_scan;  ///< One that fits nowhere has none.
  std::vector<std::string> reasons;                  ///< For each scan without a pose, why.
  std::vector<ScanLink> links;
  std::vector<RejectedMatch> rejected;
  std::size_t pairs_tried = 0;
  std::vector<std::string> warnings;
  Verification verification;
};

/// Registers scans in any order, with or without starting poses. Throws InputError if there is none.
Registration register_scans(std::vector<ReducedScan> scans, const RegisterOptions& options,
                            const kernels::Backend& backend);

}  // namespace vestige::scan
