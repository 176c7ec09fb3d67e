#include "host/geometry/pose_graph.h"

#include <gtest/gtest.h>

#include "kernels/runtime/random.h"

namespace vestige::geometry {
namespace {

Pose screw_about_z(double angle_rad, double rise_m) {
  return Eigen::Translation3d(0, 0, rise_m) * Eigen::AngleAxisd(angle_rad, Vector3::UnitZ());
}

Pose random_motion(double size, kernels::Random& random) {
  const Vector3 axis = random.normal3<Vector3>().normalized();
  return Eigen::Translation3d(size * random.normal3<Vector3>()) * Eigen::AngleAxisd(size, axis);
}

/// Screws about one axis add like numbers, so the edges are springs in series.
TEST(PoseGraph, ALoopsGapIsSharedInInverseProportionToInformation) {
  const std::array weights = {1.0, 2.0, 4.0, 4.0};
  PoseGraph graph{{Pose::Identity()}, {true, false, false, false}};
  for (std::size_t i = 0; i < 3; ++i) {
    graph.world_from_nodes.push_back(graph.world_from_nodes.back() * screw_about_z(0.5, 1));
    graph.edges.push_back({i + 1, i, screw_about_z(0.5, 1), weights[i] * Matrix6::Identity()});
  }
  graph.edges.push_back({0, 3, screw_about_z(-1.9, -3.8), weights[3] * Matrix6::Identity()});
  const std::vector<Pose> poses = optimise_pose_graph(graph);
  const std::array shares = {0.0, 0.5, 0.75, 0.875};
  for (int i = 0; i < 4; ++i)
    EXPECT_TRUE(poses[i].isApprox(screw_about_z(0.5 * i + 0.4 * shares[i], i + 0.8 * shares[i]), 1e-8)) << i;
}

TEST(PoseGraph, ALongRingComesBackFromFarDrift) {
  constexpr std::size_t kNodes = 200;
  kernels::Random random(1);
  std::vector<Pose> truth(kNodes);
  for (std::size_t i = 0; i < kNodes; ++i) {
    const double angle_rad = 2 * std::numbers::pi * static_cast<double>(i) / kNodes;
    truth[i] = screw_about_z(angle_rad, std::sin(3 * angle_rad)) * Eigen::Translation3d(30, 0, 0);
  }
  PoseGraph graph{{truth[0]}, std::vector<bool>(kNodes)};
  graph.is_fixed[0] = true;
  for (std::size_t i = 0; i < kNodes; ++i) {
    const std::size_t next = (i + 1) % kNodes;
    const Pose step = truth[i].inverse() * truth[next];
    graph.edges.push_back({next, i, step, Matrix6::Identity()});
    if (next > 0) graph.world_from_nodes.push_back(graph.world_from_nodes[i] * step * random_motion(0.04, random));
  }
  ASSERT_GT((graph.world_from_nodes.back().translation() - truth.back().translation()).norm(), 5);
  const std::vector<Pose> poses = optimise_pose_graph(graph);
  for (std::size_t i = 0; i < kNodes; ++i) EXPECT_LT((poses[i].matrix() - truth[i].matrix()).norm(), 1e-6) << i;
}

TEST(PoseGraph, NoSmallMoveLowersTheCostOfEdgesThatDisagree) {
  kernels::Random random(2);
  PoseGraph graph{std::vector(4, Pose::Identity()), {false, false, true, false}};
  for (std::size_t source = 0; source < 4; ++source) {
    for (std::size_t target = 0; target < source; ++target) {
      const Twist coupled = (Twist() << random.normal3<Vector3>(), random.normal3<Vector3>()).finished();
      graph.edges.push_back({source, target, random_motion(0.2, random),
                             Matrix6::Identity() + coupled * coupled.transpose(), 0.05 * coupled.reverse()});
    }
  }
  const auto cost_of = [&](const std::vector<Pose>& poses) {
    double cost = 0;
    for (const auto& [source, target, measured, information, gradient] : graph.edges) {
      const Twist error = twist_of(poses[target].inverse() * poses[source] * measured.inverse());
      cost += error.dot(information * error) + 2 * gradient.dot(error);
    }
    return cost;
  };
  const std::vector<Pose> best = optimise_pose_graph(graph);
  EXPECT_EQ(best[2].matrix(), Eigen::Matrix4d::Identity());
  for (const int node : {0, 1, 3}) {
    for (int move = 0; move < 12; ++move) {
      std::vector<Pose> poses = best;
      poses[node] = poses[node] * pose_of(Twist::Unit(move / 2) * (move % 2 == 0 ? 1e-4 : -1e-4));
      EXPECT_GT(cost_of(poses), cost_of(best)) << node << ", " << move;
    }
  }
}

TEST(PoseGraph, WhatNoEdgeConstrainsStaysWhereItIs) {
  const Pose start(Eigen::Translation3d(7, 1, 1));
  Matrix6 corridor = Matrix6::Identity();
  corridor(3, 3) = 0;
  const std::vector<Pose> poses = optimise_pose_graph(
      {{Pose::Identity(), start, start}, {true, false, false}, {{1, 0, Pose::Identity(), corridor}}});
  EXPECT_LT((poses[1].translation() - Vector3(7, 0, 0)).norm(), 1e-6);
  EXPECT_TRUE(poses[2].isApprox(start));
}

}  // namespace
}  // namespace vestige::geometry
