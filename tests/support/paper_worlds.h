// The worlds of Gao et al., "Take Your Best Shot". It gives the targets' sizes; the obstacles' are ours.
#pragma once

#include "host/map/voxelize.h"
#include "host/pipeline/plan_scene.h"
#include "host/plan/view/plan_views.h"
#include "host/sim/exploration.h"
#include "host/sim/mesh_builder.h"

namespace vestige::test {

/// Boxes on flat ground. The first is the target.
struct BoxWorld {
  std::string name;
  std::vector<Box> boxes;
  ViewPlanOptions options;

  [[nodiscard]] Mesh mesh() const {
    sim::MeshBuilder ground;
    ground.add_quad({{{-200, -200, 0}, {200, -200, 0}, {200, 200, 0}, {-200, 200, 0}}}, {});
    Mesh whole = std::move(ground).finish();
    for (std::size_t i = options.target.kind == TargetKind::box ? 1 : 0; i < boxes.size(); ++i) {
      sim::MeshBuilder builder;
      builder.add_box(-boxes[i].size_m / 2, boxes[i].size_m / 2, {});
      Mesh part = std::move(builder).finish();
      for (Vector3& vertex_m : part.vertices_m) vertex_m = boxes[i].world_from_box() * vertex_m;
      map::append(whole, part);
    }
    return whole;
  }

  /// By the slab test, with nothing of the planner's or of Embree.
  [[nodiscard]] bool is_open(const Vector3& from_m, const Vector3& to_m) const {
    return std::ranges::none_of(boxes, [&](const Box& box) {
      const Pose box_from_world = box.world_from_box().inverse();
      const Eigen::Array3d start_m = box_from_world * from_m;
      const Eigen::Array3d along_m = box_from_world.linear() * (to_m - from_m);
      const Eigen::Array3d low = (-box.size_m.array() / 2 - start_m) / along_m;
      const Eigen::Array3d high = (box.size_m.array() / 2 - start_m) / along_m;
      return std::max(low.min(high).maxCoeff(), 0.0) < std::min(low.max(high).minCoeff(), 1 - 1e-6);
    });
  }

  /// Of a grid on the target's side, counted anticlockwise from the one that faces -y.
  [[nodiscard]] double coverage(const std::vector<PlannedView>& views, int side = 0) const {
    constexpr int kAcross = 120;
    const int rows = options.views.in_2d ? 1 : kAcross;
    const Camera& camera = options.views.camera;
    const Vector3 normal = Eigen::AngleAxisd(radians(90.0 * side), Vector3::UnitZ()) * -Vector3::UnitY();
    const Vector3 across(-normal.y(), normal.x(), 0);
    int shown = 0;
    for (int row = 0; row < rows; ++row) {
      for (int column = 0; column < kAcross; ++column) {
        const Vector3 unit =
            normal / 2 + across * ((column + 0.5) / kAcross - 0.5) + Vector3(0, 0, (row + 0.5) / rows - 0.5);
        Vector3 point_m = boxes[0].center_m + unit.cwiseProduct(boxes[0].size_m);
        if (options.views.in_2d) point_m.z() = options.vehicle.fence.lowest_m;
        shown += std::ranges::any_of(views, [&](const PlannedView& view) {
          const Vector3 eye_m = view.world_from_camera.translation();
          const Vector3 ray_m = view.world_from_camera.inverse() * point_m;
          return std::abs(std::atan2(ray_m.x(), ray_m.z())) <= camera.horizontal_fov_rad / 2 &&
                 std::abs(std::atan2(ray_m.y(), ray_m.z())) <= camera.vertical_fov_rad() / 2 &&
                 ray_m.norm() <= options.views.max_distance_m && normal.dot((eye_m - point_m).normalized()) >= 0.2 &&
                 is_open(eye_m, point_m);
        });
      }
    }
    return static_cast<double>(shown) / (rows * kAcross);
  }

  /// From a path to the nearest box.
  [[nodiscard]] double clearance_m(const std::vector<Vector3>& path_m) const {
    double least_m = INFINITY;
    for (const Box& box : boxes) {
      const Pose box_from_world = box.world_from_box().inverse();
      for (const Vector3& point_m : plan::subdivided(path_m, 0.02))
        least_m = std::min(least_m, Bounds(-box.size_m / 2, box.size_m / 2).exteriorDistance(box_from_world * point_m));
    }
    return least_m;
  }

  [[nodiscard]] std::unique_ptr<plan::ViewPlanning> prepare(std::uint64_t seed) const {
    const ExplorationOptions exploration{options.sensor};
    return std::make_unique<plan::ViewPlanning>(
        Site::from_mesh(mesh(), {options.voxel_m}), options.target, pipeline::plan_options_of(options),
        Job(RunOptions{.device = DeviceChoice::cpu, .seed = seed}), options.explores ? &exploration : nullptr);
  }

  [[nodiscard]] ViewPlan plan(std::uint64_t seed) const {
    const Site site = Site::from_mesh(mesh(), {options.voxel_m});
    const Context context({.device = DeviceChoice::cpu, .seed = seed});
    const PlanOptions planning = pipeline::plan_options_of(options);
    return options.explores ? simulate_exploration(site, options.target, planning, {options.sensor}, context)
                            : plan_views(site, options.target, planning, context);
  }
};

inline ViewOptions paper_camera() { return {.camera = {2000, 2000, radians(90)}, .max_distance_m = 25}; }

inline BoxWorld paper_world_in_2d() {
  const Box building{{50, 50, 5}, {30, 15, 10}};
  BoxWorld world{"2D",
                 {building,
                  {{46, 34, 5}, {8, 2, 10}},
                  {{73, 52, 5}, {2, 6, 10}, radians(20)},
                  {{56, 66, 5}, {7, 1, 10}},
                  {{53, 68, 5}, {1, 5, 10}}},
                 {.target = {TargetKind::box, building},
                  .views = paper_camera(),
                  .vehicle = {.fence = {{{0, 0}, {100, 0}, {100, 100}, {0, 100}}, 2, 2}},
                  .starts_m = {{10, 10, 2}},
                  .explores = true}};
  world.options.views.in_2d = true;
  return world;
}

inline BoxWorld wall_behind(std::string name, std::vector<Box> obstacles) {
  obstacles.insert(obstacles.begin(), {{0, 0.5, 5}, {10, 1, 10}});
  return {std::move(name),
          std::move(obstacles),
          {.target = wall_between({-5, 0}, {5, 0}, 0, 10),
           .views = paper_camera(),
           .vehicle = {.fence = {{{-15, -25}, {15, -25}, {15, 5}, {-15, 5}}, 0, 40}},
           .starts_m = {{-3, -22, 1.5}},
           .explores = true}};
}

inline std::vector<BoxWorld> paper_worlds_in_3d() {
  return {wall_behind("block", {{{0.5, -4.5, 3.5}, {3, 1, 7}}}),
          wall_behind("T", {{{0, -4.5, 6}, {4, 0.4, 12}}, {{0, -3, 6}, {0.4, 3, 12}}}),
          wall_behind("slash", {{{0, -4, 6}, {4, 0.1, 12}, radians(55)}})};
}

}  // namespace vestige::test
