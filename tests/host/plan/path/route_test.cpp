#include "host/plan/path/route.h"

#include <gmock/gmock.h>

#include <numeric>
#include <span>
#include <utility>

#include "host/plan/path/fleet.h"
#include "host/plan/path/rrt_star.h"
#include "host/plan/view/exact_rays.h"
#include "host/sim/judge.h"
#include "tests/support/scenes.h"

namespace vestige::plan {
namespace {

Airspace airspace_in(const Mesh& room, const VehicleOptions& vehicle) {
  return airspace_of(site::model_about({}, room, 0.1).solid, 0.1, {Vector3(-7, -6, -1), Vector3(7, 6, 8)}, vehicle, {});
}

/// A wall across the room, with a door of 1.8 m at its far end.
Mesh room_with_door() { return test::room_with({{Vector3(0, -5, 0), Vector3(0.2, 3.2, 7)}}); }

TEST(RrtStar, FindsAShortWayThroughANarrowDoorAndRepeatsIt) {
  const Mesh room = room_with_door();
  const Airspace airspace = airspace_in(room, {});
  const Vector3 from_m(-3, -3, 1);
  const Vector3 to_m(3.2, -3, 5);
  // Tangents to a circle of the clearance round each corner of the door, their arcs and the wall's end, all unrolled.
  const double reach_m = std::hypot(3, 6.2);
  const double arc_m = 0.65 * (std::atan2(6.2, 3) + std::asin(0.65 / reach_m));
  const double shortest_m = std::hypot(2 * (std::sqrt(reach_m * reach_m - 0.65 * 0.65) + arc_m) + 0.2, 4);
  for (int seed = 0; seed < 3; ++seed) {
    const Path path_m = rrt_star_path(airspace, from_m, to_m, seed).value();
    EXPECT_EQ(path_m.front(), from_m);
    EXPECT_EQ(path_m.back(), to_m);
    EXPECT_GT(test::least_clearance_m(geometry::World(room, 0), path_m), 0.63);
    EXPECT_THAT(length_m(path_m) / shortest_m, testing::AllOf(testing::Gt(1), testing::Lt(1.04)));
    EXPECT_LT(length_m(path_m), length_m(airspace.find_path(from_m, to_m).value()));
    EXPECT_EQ(rrt_star_path(airspace, from_m, to_m, seed), path_m);
  }
  EXPECT_FALSE(rrt_star_path(airspace_in(room, {.radius_m = 0.7}), from_m, to_m, 0).has_value());
}

TEST(RrtStar, StaysInAGeofenceWithANotch) {
  const Fence fence{{{-5, -4}, {-1, -4}, {0, 2}, {1, -4}, {5, -4}, {5, 4}, {-5, 4}}, 2, 2.1};
  const Path path_m =
      rrt_star_path(airspace_in(test::room_with(), {.fence = fence}), {-3, -3, 2}, {3, -3, 2.1}, 0).value();
  for (const Vector3& at_m : subdivided(path_m, 0.01)) {
    EXPECT_GE(at_m.y(), 2 - 6 * std::abs(at_m.x()));
    EXPECT_NEAR(at_m.z(), 2.05, 0.05 + 1e-9);
  }
}

TEST(HybridAStar, KeepsToItsTurningCircleAndBacksOutOfACorner) {
  const Mesh room = room_with_door();
  const VehicleOptions robot{.fence = {{}, 1, 1}, .floor_m = 0, .turn_radius_m = 1.2};
  const Vector3 goal_m(3, -3, 1);
  const auto route = find_route(airspace_in(room, robot), {{-0.9, -4.1, 1}, radians(-45)}, goal_m, robot, 0).value();
  Path path_m = {route[0].position_m};
  double backwards_m = 0;
  for (std::size_t i = 1; i < route.size(); ++i) {
    const Vector3 step_m = path_m.emplace_back(route[i].position_m) - route[i - 1].position_m;
    const double turn_rad = std::remainder(route[i].heading_rad - route[i - 1].heading_rad, radians(360));
    const Vector2 ahead_m = Eigen::Rotation2Dd(-route[i - 1].heading_rad - turn_rad / 2) * step_m.head<2>();
    EXPECT_EQ(step_m.z(), 0);
    EXPECT_NEAR(ahead_m.y(), 0, 1e-6) << "it slides at step " << i;
    EXPECT_LE(std::abs(turn_rad), 1.001 * step_m.norm() / 1.2);
    backwards_m -= std::min(ahead_m.x(), 0.0);
  }
  EXPECT_EQ(route[0].heading_rad, radians(-45));
  EXPECT_EQ(path_m.back(), goal_m);
  EXPECT_THAT(backwards_m, testing::AllOf(testing::Gt(0.1), testing::Lt(5)));
  EXPECT_LT(length_m(path_m), 23);
  EXPECT_GT(test::least_clearance_m(geometry::World(room, 0), path_m), 0.63);
}

TEST(Airspace, ALowWallStopsARobotAndNotADrone) {
  const Mesh room = test::room_with({{Vector3(0, -5, 0), Vector3(0.2, 5, 0.3)}});
  VehicleOptions vehicle{.fence = {{}, 1.5, 1.5}};
  EXPECT_TRUE(find_route(airspace_in(room, vehicle), {{-3, 0, 1.5}, NAN}, {3, 0, 1.5}, vehicle, 0).has_value());
  vehicle.floor_m = 0;
  EXPECT_FALSE(find_route(airspace_in(room, vehicle), {{-3, 0, 1.5}, NAN}, {3, 0, 1.5}, vehicle, 0).has_value());
}

TEST(Fleet, SharesStopsAsWellAsTryingEveryOrder) {
  // Crossing x = 0 means a detour through the origin.
  const auto way_m = [](const Vector3& a, const Vector3& b) {
    return a.x() * b.x() < 0 ? a.norm() + b.norm() : (a - b).norm();
  };
  for (int seed = 0; seed < 6; ++seed) {
    kernels::Random random(seed);
    std::vector<Vector3> starts_m(1 + seed % 2);
    std::vector<Vector3> stops_m(7);
    for (auto* positions_m : {&starts_m, &stops_m})
      std::ranges::generate(*positions_m, [&] { return random.normal3<Vector3>(); });
    const auto trip_m = [&](const Vector3& start_m, std::span<const int> stops) {
      double sum_m = 0;
      const Vector3* here_m = &start_m;
      for (const int stop : stops) sum_m += way_m(*std::exchange(here_m, &stops_m[stop]), stops_m[stop]);
      return sum_m + way_m(*here_m, start_m);
    };
    std::vector<int> order(stops_m.size());
    std::iota(order.begin(), order.end(), 0);
    double best_m = INFINITY;
    do {
      for (std::size_t cut = starts_m.size() == 1 ? order.size() : 0; cut <= order.size(); ++cut)
        best_m = std::min(best_m, std::max(trip_m(starts_m[0], std::span(order).first(cut)),
                                           trip_m(starts_m.back(), std::span(order).subspan(cut))));
    } while (std::ranges::next_permutation(order).found);
    const auto shares = share_stops(starts_m, stops_m, way_m, seed);
    std::vector<int> visited = shares[0];
    if (shares.size() > 1) visited.insert(visited.end(), shares[1].begin(), shares[1].end());
    EXPECT_TRUE(std::ranges::is_permutation(visited, order));
    EXPECT_NEAR(std::max(trip_m(starts_m[0], shares[0]), trip_m(starts_m.back(), shares.back())) / best_m, 1, 0.01);
  }
}

TEST(Fleet, DelaysOnlyThoseThatWouldMeetOrPassThroughDownwash) {
  const auto there_and_back = [](const Vector3& from_m, const Vector3& to_m) {
    return Route{{{{from_m, to_m}}}, {{to_m, from_m}}};
  };
  std::vector<Route> routes = {there_and_back({-10, 0, 0}, {10, 0, 0}), there_and_back({0, -10, 2}, {0, 10, 2}),
                               there_and_back({-10, 5, 9}, {10, 5, 9})};
  set_delays(routes, {});
  EXPECT_EQ(routes[0].delay_s, 0);
  // The first may take 1.5 s a metre for its 31 m to the far side of the crossing, and stop; the second gets there
  // in 9.
  EXPECT_THAT(routes[1].delay_s, testing::AllOf(testing::Gt(1.5 * 31 + 6 - 9), testing::Lt(65)));
  EXPECT_EQ(routes[2].delay_s, 0);
}

TEST(Airspace, GoesThroughADoorAndKnowsAClosedRoom) {
  for (const double door_m : {0.0, 2.0}) {
    const Mesh mesh = test::room_with({{Vector3(0, -5, 0), Vector3(0.2, 5 - door_m, 7)}});
    Airspace airspace(
        map::make_distance_field(site::model_from_mesh(mesh, 0.1).solid, 0.1, {Vector3(-7, -6, -1), Vector3(7, 6, 8)}),
        0.6);
    const Vector3 from_m(-3, -3, 2);
    const Vector3 to_m(3, -3, 2);
    airspace.start_from(from_m);
    const auto path_m = airspace.find_path(from_m, to_m, [](const Vector3&) { return true; });
    EXPECT_EQ(airspace.is_reachable(to_m), door_m > 0);
    ASSERT_EQ(path_m.has_value(), door_m > 0);
    if (!path_m) continue;
    EXPECT_GT(test::least_clearance_m(geometry::World(mesh, 0), *path_m), 0.58);
    EXPECT_LT(length_m(*path_m), 1.15 * 2 * std::hypot(3, 6.6));
  }
}

}  // namespace
}  // namespace vestige::plan
