#include "host/slam/loop_correction.h"

#include <ceres/numeric_diff_cost_function.h>

#include "host/slam/motion.h"
#include "host/slam/sparse_solver.h"

namespace vestige::slam {
namespace {

/// By a step from each of two poses.
struct JointError {
  const Pose &a_from_map, &b_from_map;
  Pose b_from_a;
  double stiffness, depth_m;

  bool operator()(const double* step_a, const double* step_b, double* errors) const {
    const Pose misfit =
        stepped(a_from_map, Step::Map(step_a)) * stepped(b_from_map, Step::Map(step_b)).inverse() * b_from_a;
    const Eigen::Quaterniond turn(misfit.linear());
    Step::Map(errors) << turn.vec() * std::copysign(2 * stiffness, turn.w()),
        misfit.translation() * (stiffness / depth_m);
    return true;
  }
};

}  // namespace

void bend_to_loop(Atlas& atlas, int keyframe, int earlier, const Pose& camera_from_earlier) {
  constexpr std::size_t kJointsEach = 6;
  constexpr double kLoopPoints = 2000;
  const std::vector<int> members = atlas.keyframes_of(atlas.keyframes[keyframe].piece);
  std::vector<Step> steps(atlas.keyframes.size(), Step::Zero());
  ceres::Problem problem;
  const auto pose = [&](int i) -> const Pose& { return atlas.keyframes[i].camera_from_map; };
  const auto join = [&](int a, int b, const Pose& b_from_a, double points) {
    problem.AddResidualBlock(new ceres::NumericDiffCostFunction<JointError, ceres::FORWARD, 6, 6, 6>(new JointError{
                                 pose(a), pose(b), b_from_a, std::sqrt(points), atlas.keyframes[a].depth_m}),
                             nullptr, steps[a].data(), steps[b].data());
  };
  for (std::size_t i = 1; i < members.size(); ++i) {
    const int member = members[i];
    std::vector<Neighbour> older = atlas.neighbours(member);
    std::erase_if(older, [&](const Neighbour& neighbour) { return neighbour.keyframe > member; });
    if (older.empty()) older = {{members[i - 1], 1}};
    // The oldest is kept too: it may be all that holds an earlier loop.
    std::ranges::iter_swap(std::ranges::min_element(older, {}, &Neighbour::keyframe),
                           older.begin() + std::min<std::ptrdiff_t>(kJointsEach, std::ssize(older)) - 1);
    older.resize(std::min(older.size(), kJointsEach));
    for (const auto& [other, points] : older) join(member, other, pose(other) * pose(member).inverse(), points);
  }
  join(earlier, keyframe, camera_from_earlier, kLoopPoints);
  problem.SetParameterBlockConstant(steps[members.front()].data());
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  options.max_num_iterations = 15;
  options.function_tolerance = 1e-3;
  solve_quietly(problem, options);
  std::vector<Pose> bent(members.size());
  std::ranges::transform(members, bent.begin(), [&](int member) { return stepped(pose(member), steps[member]); });
  atlas.move_keyframes(members, bent);
}

}  // namespace vestige::slam
