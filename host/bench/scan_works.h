// The input of the works on scans and features, which their peers get too.
#pragma once

#include "host/bench/trial.h"
#include "kernels/hamming/hamming.h"
#include "kernels/match/match.h"
#include "vestige/geometry.h"

namespace vestige::bench {

struct CloudPair {
  std::vector<Vector3> source_m, target_m;
  Pose guess;  ///< Of target_from_source.
};

constexpr double kPairReachM = 1;

/// The inputs come in threes: source, target and guess.
std::vector<CloudPair> cloud_pairs_of(const Setup& setup);

/// The given scans, or generated ones.
std::vector<Path> scan_files_of(const Setup& setup);

/// Appends its 16 entries by rows.
void append_pose(const Eigen::Matrix4d& pose, std::vector<double>& answer);

/// 5,000 like FPFH's, and 2,000 like ORB's.
kernels::Descriptors random_features(std::uint64_t seed);
std::vector<kernels::BinaryDescriptor> random_binary_features(std::uint64_t seed);

/// The points of a wall and a panel lie this many to a metre: a million in all.
constexpr int kPaintedPerM = 123;

}  // namespace vestige::bench
