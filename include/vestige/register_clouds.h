// Multiway registration of point clouds, in memory.
#pragma once

#include "vestige/cloud_source.h"
#include "vestige/context.h"
#include "vestige/scan.h"

namespace [[gnu::visibility("default")]] vestige {

struct RegistrationOptions {
  StartChoice start = StartChoice::automatic;
  std::vector<std::optional<Pose>> initial_poses;  ///< None, or one for each cloud, in any frame that they share.
  PanoramaProjection projection = PanoramaProjection::equirectangular;
  IcpMetric metric = IcpMetric::gicp;  ///< Of the last, joint fit.
  bool tries_all_pairs = false;
  bool keeps_frame = false;  ///< The first cloud stays at its initial pose, in place of being the world.
  std::vector<PoseHint> hints;
  std::vector<PointPair> point_pairs;
  std::vector<ControlPoint> control;  ///< The world is then their frame.
  Levelled levelled = Levelled::automatic;
  std::optional<double> tolerance_m;  ///< For twice each standard deviation, each residual and each loop.
};

struct Registration {
  std::vector<std::optional<Pose>> poses;  ///< world_from_scan. A cloud that fits nowhere has none.
  std::vector<std::string> reasons;        ///< For each cloud without a pose, why; empty for the others.
  std::vector<ScanLink> links;
  std::vector<RejectedMatch> rejected;
  std::size_t pairs_tried = 0;
  std::vector<std::string> warnings;
  Verification verification;

  /// Every cloud has a pose, and nothing speaks against them.
  [[nodiscard]] bool passed() const;
};

/// In any order, with or without initial poses. It reads each cloud once, and keeps a few megabytes of it. Throws
/// InputError; a cloud that fits nowhere is a result.
Registration register_clouds(const CloudSource& clouds, const RegistrationOptions& options, const Context& context);

}  // namespace vestige
