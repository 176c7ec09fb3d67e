#include "host/slam/loop_correction.h"

#include "host/geometry/pose_graph.h"

namespace vestige::slam {

void correct_loop(Atlas& atlas, int keyframe, int earlier, const Pose& camera_from_earlier) {
  constexpr std::size_t kEdgesEach = 6;
  constexpr double kLoopPoints = 2000;
  const std::vector<int> members = atlas.keyframes_of(atlas.keyframes[keyframe].submap);
  const auto pose = [&](int i) -> const Pose& { return atlas.keyframes[i].camera_from_map; };
  geometry::PoseGraph graph;
  std::vector<std::size_t> node_of(atlas.keyframes.size());
  for (const int member : members) {
    node_of[member] = graph.world_from_nodes.size();
    graph.world_from_nodes.push_back(pose(member).inverse());
    graph.is_fixed.push_back(member == members.front());
  }
  const auto add_edge = [&](int target, int source, const Pose& target_from_source, double points) {
    geometry::Twist information = geometry::Twist::Constant(points);
    information.tail<3>() /= std::pow(atlas.keyframes[target].depth_m, 2);
    graph.edges.push_back({node_of[source], node_of[target], target_from_source, information.asDiagonal()});
  };
  for (std::size_t i = 1; i < members.size(); ++i) {
    const int member = members[i];
    std::vector<Covisibility> older = atlas.covisible_with(member);
    std::erase_if(older, [&](const Covisibility& neighbour) { return neighbour.keyframe > member; });
    if (older.empty()) older = {{members[i - 1], 1}};
    // The oldest is kept too: it may be all that holds an earlier loop.
    std::ranges::iter_swap(std::ranges::min_element(older, {}, &Covisibility::keyframe),
                           older.begin() + std::min<std::ptrdiff_t>(kEdgesEach, std::ssize(older)) - 1);
    older.resize(std::min(older.size(), kEdgesEach));
    for (const auto& [other, points] : older) add_edge(member, other, pose(member) * pose(other).inverse(), points);
  }
  add_edge(earlier, keyframe, camera_from_earlier.inverse(), kLoopPoints);
  std::vector<Pose> corrected = geometry::optimise_pose_graph(graph);
  for (Pose& one : corrected) one = one.inverse();
  atlas.move_keyframes(members, corrected);
}

}  // namespace vestige::slam
