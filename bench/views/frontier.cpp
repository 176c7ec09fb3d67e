// Our count of photos beside that of a sampling-based frontier planner, in the worlds of "Take Your Best Shot".
#include <fmt/core.h>

#include "kernels/runtime/median.h"
#include "tests/support/paper_worlds.h"

namespace vestige {
namespace {

/// After Respall et al. (ICRA 2021): grow a random tree from the vehicle, give each node the level heading that has
/// most of the unseen target in range, go to the node with the most gain for its distance, and take a photo. It is told
/// where the obstacles are, which ours is not.
class FrontierPlanner {
 public:
  FrontierPlanner(plan::ViewPlanning& planning, double range_m, std::uint64_t seed)
      : scene_(planning.scene()),
        options_{.camera = planning.options.views.camera, .max_distance_m = range_m},
        origin_m_(planning.model->origin_m()),
        here_m_(planning.options.starts_m.front()),
        unseen_(planning.target.sample(kPoints)),
        random_(seed) {}

  std::vector<PlannedView> run() {
    std::vector<PlannedView> photos;
    while (unseen_.size() > kPoints / 100) {
      const std::optional<Pose> best = next_best_view();
      if (!best) break;
      here_m_ = best->translation();
      photos.push_back({Eigen::Translation3d(origin_m_) * *best});
      const plan::Shown shown = plan::points_shown(unseen_, *best, options_, scene_.exact);
      std::vector<Surfel> left;
      for (std::size_t i = 0; i < unseen_.size(); ++i) {
        if (!shown[i]) left.push_back(unseen_[i]);
      }
      unseen_ = std::move(left);
    }
    return photos;
  }

 private:
  static constexpr std::size_t kPoints = 2000;

  struct Node {
    Vector3 position_m;
    double way_m;
  };

  std::optional<Node> grow(const std::vector<Node>& tree) {
    constexpr double kEdgeM = 2;
    const Bounds region_m = scene_.airspace.bounds_m();
    const Vector3 drawn_m = region_m.min() + region_m.sizes().cwiseProduct(
                                                 Vector3{random_.uniform(), random_.uniform(), random_.uniform()});
    const Node parent =
        std::ranges::min(tree, {}, [&](const Node& node) { return (node.position_m - drawn_m).squaredNorm(); });
    const double edge_m = std::min(kEdgeM, (drawn_m - parent.position_m).norm());
    const Vector3 position_m = parent.position_m + (drawn_m - parent.position_m).normalized() * edge_m;
    return scene_.airspace.is_passable(parent.position_m, position_m)
               ? std::optional(Node{position_m, parent.way_m + edge_m})
               : std::nullopt;
  }

  std::optional<Pose> next_best_view() {
    constexpr std::size_t kFewestNodes = 50;
    constexpr std::size_t kMostNodes = 5000;
    constexpr double kDiscountPerM = 0.25;
    constexpr int kHeadings = 12;
    std::vector<Node> tree = {{here_m_, 0}};
    std::optional<Pose> best;
    double best_gain = 0;
    while (tree.size() < (best ? kFewestNodes : kMostNodes)) {
      const std::optional<Node> node = grow(tree);
      if (!node) continue;
      tree.push_back(*node);
      for (int heading = 0; heading < kHeadings; ++heading) {
        const double yaw_rad = radians(360.0 * heading / kHeadings);
        const Pose pose =
            plan::level_pose(node->position_m, node->position_m + Vector3(std::cos(yaw_rad), std::sin(yaw_rad), 0));
        const double gain = plan::share_of(plan::points_shown(unseen_, pose, options_, scene_.exact)) *
                            std::exp(-kDiscountPerM * node->way_m);
        if (gain > best_gain) best = pose;
        best_gain = std::max(best_gain, gain);
      }
    }
    return best;
  }

  plan::Scene scene_;
  ViewOptions options_;
  Vector3 origin_m_, here_m_;
  std::vector<Surfel> unseen_;
  kernels::Random random_;
};

void print_row(test::BoxWorld world, std::string_view planner, double range_m,
               const std::function<std::vector<PlannedView>(int seed)>& photos_of) {
  constexpr int kSeeds = 5;
  world.options.views.max_distance_m = range_m;
  std::vector<double> counts;
  double least_coverage = 1;
  for (int seed = 0; seed < kSeeds; ++seed) {
    const std::vector<PlannedView> photos = photos_of(seed);
    counts.push_back(static_cast<double>(photos.size()));
    least_coverage = std::min(least_coverage, world.coverage(photos));
  }
  fmt::print("| {} | {} | {:g} | {:g} ({:g} to {:g}) | {:.1f}% |\n", world.name, planner, range_m,
             kernels::median(counts), std::ranges::min(counts), std::ranges::max(counts), 100 * least_coverage);
}

}  // namespace
}  // namespace vestige

int main() {  // NOLINT(bugprone-exception-escape): a benchmark may end so.
  using namespace vestige;
  fmt::print(
      "| Obstacle | Planner | Range (m) | Photos: median of 5 seeds | Least coverage |\n|---|---|---|---|---|\n");
  for (const test::BoxWorld& world : test::paper_worlds_in_3d()) {
    print_row(world, "ours", 25, [&](int seed) { return world.plan(seed).views; });
    const auto planning = world.prepare(0);
    for (const double range_m : {25, 5})
      print_row(world, "frontier", range_m, [&](int seed) { return FrontierPlanner(*planning, range_m, seed).run(); });
  }
}
