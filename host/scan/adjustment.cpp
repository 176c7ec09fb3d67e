#include "host/scan/adjustment.h"

#include <algorithm>
#include <numeric>

namespace vestige::scan {
namespace {

using geometry::Matrix6;
using geometry::PoseGraph;
using geometry::Twist;

constexpr double kHeldSigmaRad = 1e-6;

Matrix6 information_at(const Vector3& point_m, double sigma_m) {
  const geometry::TwistJacobian jacobian = geometry::twist_jacobian(Eigen::Matrix3d::Identity(), point_m);
  return jacobian.transpose() * jacobian / (sigma_m * sigma_m);
}

/// The same rotation, turned the shortest way so that its z axis is vertical.
Pose upright(Pose pose) {
  const Vector3 up = pose.linear().col(2);
  const Vector3 axis = up.cross(Vector3::UnitZ());
  if (axis.norm() > 0)
    pose.linear() = Eigen::AngleAxisd(std::atan2(axis.norm(), up.z()), axis.normalized()) * pose.linear();
  return pose;
}

double cost_of(const PoseGraph& graph, std::size_t first_edge, std::size_t end) {
  double cost = 0;
  for (std::size_t i = first_edge; i < end; ++i) {
    const Twist error = geometry::edge_error(graph.edges[i], graph.world_from_nodes);
    cost += error.dot(graph.edges[i].information * error);
  }
  return cost;
}

/// Each point is a node, so that the scans which see it share its survey's error.
void add_points(const Network& network, std::size_t world, PoseGraph& graph) {
  for (const NetworkPoint& point : network.points) {
    const std::size_t node = graph.world_from_nodes.size();
    const Pose& surveyed = graph.world_from_nodes.emplace_back(Eigen::Translation3d(point.surveyed_m));
    graph.is_fixed.push_back(false);
    Matrix6 held = information_at(point.surveyed_m, point.sigma_m);
    // A point has no rotation. If its node could turn, the second-order terms of that would swallow residuals.
    held.diagonal().head<3>().array() += 1 / (kHeldSigmaRad * kHeldSigmaRad);
    graph.edges.push_back({node, world, surveyed, held});
    for (const ControlObservation& seen : point.observations) {
      Pose in_scan = network.poses[seen.scan].inverse();
      in_scan.translation() = seen.position_m;
      graph.edges.push_back({node, seen.scan, in_scan, information_at(seen.position_m, seen.sigma_m)});
    }
  }
}

/// The links from `from` to `to` among those in `links_at`, by the fewest hops. Empty if there is no way.
std::vector<std::size_t> shortest_chain(const Network& network, const std::vector<std::vector<std::size_t>>& links_at,
                                        std::size_t from, std::size_t to) {
  const auto other_end = [&](std::size_t link, std::size_t scan) {
    return network.links[link].source + network.links[link].target - scan;
  };
  std::vector<std::size_t> came_by(links_at.size(), SIZE_MAX);
  std::vector<std::size_t> reached = {to};
  for (std::size_t next = 0; next < reached.size() && came_by[from] == SIZE_MAX; ++next) {
    for (const std::size_t link : links_at[reached[next]]) {
      const std::size_t scan = other_end(link, reached[next]);
      if (scan == to || came_by[scan] != SIZE_MAX) continue;
      came_by[scan] = link;
      reached.push_back(scan);
    }
  }
  std::vector<std::size_t> chain;
  for (std::size_t at = from; came_by[at] != SIZE_MAX; at = other_end(came_by[at], at)) chain.push_back(came_by[at]);
  return chain;
}

}  // namespace

Eigen::Matrix3d Adjustment::covariance_at(std::size_t scan, const Vector3& point_m) const {
  const geometry::TwistJacobian jacobian = geometry::twist_jacobian(poses[scan].linear(), point_m);
  return jacobian * covariances[scan] * jacobian.transpose();
}

Adjustment adjust(const Network& network) {
  const std::size_t count = network.poses.size();
  const bool has_control = !network.points.empty();
  PoseGraph graph{network.poses, std::vector<bool>(count + 1), network.links};
  // One more node has the vertical. With control it is the world, and otherwise it follows the levelled scans.
  const std::size_t vertical = count;
  const Pose plumb = graph.world_from_nodes.emplace_back(
      has_control || network.levelled.empty() ? Pose::Identity() : network.poses[network.levelled.front()]);
  graph.is_fixed[has_control ? vertical : 0] = true;
  const auto hold_rotation = [&](std::size_t scan, const Pose& at, const Vector3& sigmas_rad) {
    graph.edges.push_back({scan, vertical, at, Matrix6::Zero()});
    graph.edges.back().information.diagonal().head<3>() = sigmas_rad.array().square().inverse();
  };
  hold_rotation(0, plumb.inverse() * network.poses[0], Vector3::Ones());  // So that what nothing fixes stays finite.
  for (const std::size_t scan : network.levelled) {
    const double sigma_rad = std::max(network.level_sigma_rad, kHeldSigmaRad);
    hold_rotation(scan, upright(plumb.inverse() * network.poses[scan]), {sigma_rad, sigma_rad, INFINITY});
  }
  if (const auto scan = network.keeps_yaw)
    hold_rotation(*scan, network.poses[*scan], {INFINITY, INFINITY, kHeldSigmaRad});
  const std::size_t first_of_points = graph.edges.size();
  add_points(network, vertical, graph);

  graph.world_from_nodes = geometry::optimise_pose_graph(graph);
  Adjustment result{graph.world_from_nodes, geometry::pose_covariances(graph), cost_of(graph, 0, network.links.size()),
                    cost_of(graph, first_of_points, graph.edges.size())};
  result.poses.resize(count);
  result.covariances.resize(count);
  return result;
}

void weigh_links(Network& network) {
  const Adjustment adjusted = adjust({network.poses, network.links});
  network.poses = adjusted.poses;
  const double redundancy = 6 * static_cast<double>(network.links.size() + 1 - network.poses.size());
  if (redundancy == 0) return;
  for (PoseGraph::Edge& link : network.links) link.information /= std::max(adjusted.link_cost / redundancy, 1.0);
}

void find_levelled(Network& network, bool is_declared) {
  // A compensator does far better than the first, and a tripod's bubble about as well as the second.
  const double most_tilt_rad = radians(is_declared ? 0.3 : 0.05);
  std::vector<std::size_t> part(network.poses.size());
  std::iota(part.begin(), part.end(), 0);
  double excess_rad2 = 0;
  double level_links = 0;
  for (const PoseGraph::Edge& link : network.links) {
    const double tilt_rad = (link.target_from_source.linear().col(2) - Vector3::UnitZ()).norm();
    if (tilt_rad > most_tilt_rad) continue;
    std::ranges::replace(part, std::size_t{part[link.source]}, std::size_t{part[link.target]});
    excess_rad2 += tilt_rad * tilt_rad - 2 * link.information.inverse().topLeftCorner<2, 2>().trace();
    ++level_links;
  }
  const auto size_of = [&](std::size_t label) { return std::ranges::count(part, label); };
  const std::size_t largest = std::ranges::max(part, {}, size_of);
  network.levelled.clear();
  if (!is_declared && (size_of(largest) < 2 || 2 * size_of(largest) <= std::ssize(part))) return;
  for (std::size_t scan = 0; scan < part.size(); ++scan) {
    if (part[scan] == largest) network.levelled.push_back(scan);
  }
  // A link's tilt has two axes of two scans in it.
  network.level_sigma_rad = is_declared ? 0 : std::sqrt(std::max(excess_rad2, 0.0) / (4 * level_links));
}

std::vector<LoopMisclosure> find_misclosures(const Network& network, const std::vector<Vector3>& stations_m) {
  const auto length_m = [&](std::size_t index) {
    const PoseGraph::Edge& link = network.links[index];
    return (link.target_from_source * stations_m[link.source] - stations_m[link.target]).norm();
  };
  std::vector<std::size_t> order(network.links.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, length_m);
  std::vector<std::vector<std::size_t>> links_at(network.poses.size());
  std::vector<LoopMisclosure> loops;
  for (const std::size_t closing : order) {
    const std::size_t start = network.links[closing].source;
    std::vector<std::size_t> chain = shortest_chain(network, links_at, start, network.links[closing].target);
    for (const std::size_t end : {start, network.links[closing].target}) links_at[end].push_back(closing);
    if (chain.empty()) continue;
    chain.push_back(closing);
    LoopMisclosure& loop = loops.emplace_back();
    Pose here_from_start = Pose::Identity();
    for (std::size_t at = start; const std::size_t index : chain) {
      const PoseGraph::Edge& link = network.links[index];
      loop.scans.push_back(at);
      loop.length_m += length_m(index);
      here_from_start =
          (link.source == at ? link.target_from_source : link.target_from_source.inverse()) * here_from_start;
      at = link.source + link.target - at;
    }
    loop.misclosure_m = (here_from_start * stations_m[start] - stations_m[start]).norm();
    loop.misclosure_rad = geometry::rotation_angle(here_from_start);
  }
  return loops;
}

}  // namespace vestige::scan
