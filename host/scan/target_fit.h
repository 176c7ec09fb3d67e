// Fits one survey target to the points around it.
#pragma once

#include <optional>

#include "vestige/geometry.h"

namespace vestige::scan {

/// Points near a target, each with its brightness as a fourth coordinate.
using TargetPoints = std::vector<Eigen::Vector4d>;

struct TargetFit {
  Vector3 center_m;
  double radius_m = 0;  ///< A sphere's, or that of the part of a chequer which is used.
  double sigma_m = 0;
};

/// Quick tests of a point's nearest neighbours, of which it is the first. Most things that pass are no targets.
std::optional<TargetFit> guess_sphere(const TargetPoints& nearest);
std::optional<TargetFit> guess_chequer(const TargetPoints& nearest);

/// From all points within kTargetReach radii of the guess. Nothing unless it is a target.
std::optional<TargetFit> fit_sphere(const TargetPoints& around, const TargetFit& guess);
std::optional<TargetFit> fit_chequer(const TargetPoints& around, const TargetFit& guess);

constexpr double kTargetReach = 2;
constexpr double kLargestTargetRadiusM = 0.2;

}  // namespace vestige::scan
