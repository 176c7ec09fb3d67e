#pragma once

#include "host/scan/degeneracy.h"
#include "host/scan/range_image.h"
#include "host/scan/reduced_scan.h"
#include "host/scan/surface_roles.h"
#include "host/scan/wall_plan.h"

namespace vestige::scan {

/// A scan at three resolutions, about its own middle so that floats hold it.
struct PreparedScan {
  enum Level { kCoarse, kMedium, kFine, kLevels };

  Vector3 middle_m;  ///< In the scan's frame; everything below is relative to it.
  Vector3 scanner_m = Vector3::Zero();
  double spread_m = 0;  ///< Half its surface lies within this of the scanner.
  double coarse_voxel_m = 1;
  std::vector<Vector3> coarse_points_m, coarse_normals;
  std::array<std::unique_ptr<kernels::PointIndex>, kLevels> index;
  std::unique_ptr<kernels::PointIndex> sample;  ///< Of the coarse points.
  kernels::Points coarse_m, medium_m, fine_m;
  std::vector<float> fine_brightness;           ///< Empty if it has none.
  std::vector<SurfaceRole> roles;               ///< Of the medium points.
  std::unique_ptr<kernels::PointIndex> detail;  ///< Of those that lie on no large plane.
  WallPlan plan;
  RangeImage seen;
  Landmarks landmarks;
  std::vector<SurveyTarget> targets;
  std::optional<Pose> start;
  kernels::Backend backend;

  /// Of the coarse points. They are computed when first asked for, since scans with starting poses seldom need them.
  const kernels::Descriptors& features() const;

  /// Of the fine points, likewise: their brightness against that around them, which takes out the effect of range.
  const std::vector<float>& texture() const;

  [[nodiscard]] bool is_usable() const;
  [[nodiscard]] double voxel_m(Level level) const;

  /// ICP's reach and robust scale at a level.
  [[nodiscard]] IcpOptions icp_options(Level level, IcpMetric metric = IcpMetric::gicp) const;

  /// For a first stage with three times the coarse level's reach.
  [[nodiscard]] IcpOptions far_icp_options(IcpMetric metric = IcpMetric::gicp) const;

  mutable std::optional<kernels::Descriptors> cached_features;
  mutable std::vector<float> cached_texture;
};

/// target_from_source, if both have a start.
std::optional<Pose> relative_start(const PreparedScan& source, const PreparedScan& target);

/// All get the same voxels.
std::vector<PreparedScan> prepare(std::vector<ReducedScan> scans, const kernels::Backend& backend);

Degeneracy find_degeneracy(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source);

struct Alignment {
  IcpResult icp;
  Degeneracy degeneracy;
  std::optional<double> brightness_sigma_m;  ///< Where intensity or colour has fixed the degenerate directions.
};

struct AlignOptions {
  IcpMetric metric = IcpMetric::gicp;
  bool starts_far = false;     ///< Adds a first stage with a longer reach.
  bool is_final = false;       ///< Goes on to the fine level with all points, where a trial stops at the medium one.
  double texture_reach_m = 0;  ///< How far along degenerate directions the textures are compared.
};

/// ICP from coarse to fine. Along degenerate directions the result keeps the guess, unless the textures fix them.
Alignment align_scans(const PreparedScan& source, const PreparedScan& target, const Pose& guess,
                      const AlignOptions& options);

}  // namespace vestige::scan
