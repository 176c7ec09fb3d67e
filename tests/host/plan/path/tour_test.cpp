#include "host/plan/path/tour.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <numeric>

#include "host/plan/light/light_order.h"
#include "host/plan/light/sppa.h"
#include "host/plan/path/airspace.h"
#include "kernels/runtime/random.h"
#include "tests/support/repeats.h"
#include "vestige/planning.h"

namespace vestige::plan {
namespace {

TEST(Tour, IsTheShortestOfAllOnSmallCasesWithTies) {
  kernels::Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<Vector3> places(1 + trial % 9);
    for (Vector3& place : places) place = (2 * random.normal3<Vector3>()).array().round();
    const TourProblem problem{static_cast<int>(places.size()),
                              [&](int a, int b) { return (places[a] - places[b]).norm(); }};
    std::vector<int> order(places.size());
    std::iota(order.begin(), order.end(), 0);
    const std::vector<int> found = solve_tour(places, {3}, trial);
    ASSERT_TRUE(std::ranges::is_permutation(found, order));
    double shortest = INFINITY;
    do {
      shortest = std::min(shortest, tour_length(problem, order));
    } while (std::next_permutation(order.begin() + 1, order.end()));
    EXPECT_NEAR(tour_length(problem, found), shortest, 1e-9) << trial;
  }
}

TEST(Lights, ComeInAnyNumberAndStayInTheirCap) {
  for (int count = 4; count < 130; ++count) {
    const LightCap cap{radians(20), radians(70), 0, radians(-60), radians(5), count};
    for (const auto& lights : {ordered_lights(cap, TourMethod::sppa, {1, -1, 1}, 0), fibonacci_lights(cap, count)}) {
      ASSERT_EQ(lights.size(), count);
      for (const Vector3& light : lights) {
        ASSERT_NEAR(degrees(std::atan2(light.x(), light.z())), -20, 40.001);
        ASSERT_NEAR(degrees(std::asin(light.y())), 37.5, 32.501);
        ASSERT_EQ(std::ranges::count(lights, light), 1);
      }
    }
  }
}

TEST(Lights, OfTheFibonacciLatticeShareTheCapEvenly) {
  const std::vector<Vector3> lights = fibonacci_lights({radians(90), radians(90)}, 400);
  kernels::Random random(2);
  for (int trial = 0; trial < 50; ++trial) {
    // A cone of 30 degrees holds 1 - cos 30 of a hemisphere.
    const Vector3 axis = light_at(random.uniform(-0.7, 0.7), random.uniform(-0.7, 0.7));
    EXPECT_NEAR(
        std::ranges::count_if(lights, [&](const Vector3& light) { return light.dot(axis) > std::cos(radians(30)); }),
        400 * (1 - std::cos(radians(30))), 5);
  }
}

/// Section V-A of Kratky et al., who do not give their ranges.
TEST(Lights, ThePapersComparisonOfOrders) {
  const int cases = test::repeats(50);
  kernels::Random random(3);
  std::array<std::vector<double>, 3> ratios;
  for (int trial = 0; trial < cases; ++trial) {
    const auto angle_rad = [&] { return radians(random.uniform(15, 80)); };
    const LightCap cap{angle_rad(), angle_rad(), 2 + static_cast<int>(random.below(9)), -angle_rad(), -angle_rad()};
    const double distance_m = random.uniform(2, 10);
    const Vector3 home = Vector3{random.uniform(-10, 10), random.uniform(-10, 10), random.uniform(0, 10)} / distance_m;
    const auto length = [&](TourMethod method) {
      std::vector<Vector3> tour = ordered_lights(cap, method, home, trial);
      tour.insert(tour.end(), {home, Vector3(tour.front())});
      return length_m(tour);
    };
    const double sppa = length(TourMethod::sppa), lk = length(TourMethod::sppa_lk),
                 lattice = length(TourMethod::fibonacci);
    ratios[0].push_back(sppa / lk);
    ratios[1].push_back(sppa / lattice);
    ratios[2].push_back(lk / lattice);
  }
  const auto share_below = [&](int which, double most) {
    return static_cast<double>(std::ranges::count_if(ratios.at(which), [&](double r) { return r <= most; })) / cases;
  };
  for (int i = 0; i < 3; ++i) {
    std::ranges::sort(ratios.at(i));
    fmt::print(
        "{}: least {:.4f}, median {:.3f}, 98th percentile {:.3f}; at most 1 in {:.1f}%, at most 1.5 in {:.1f}%\n",
        std::array{"SPPA / LK", "SPPA / Fibonacci", "LK / Fibonacci"}.at(i), ratios.at(i).front(),
        ratios.at(i)[cases / 2], ratios.at(i)[cases * 98 / 100], 100 * share_below(i, 1 + 1e-9),
        100 * share_below(i, 1.5));
  }
  EXPECT_GE(share_below(0, 1.5), 0.995);
  EXPECT_NEAR(ratios[0][cases / 2], 1.02, 0.01);
  EXPECT_NEAR(ratios[1][cases / 2], 1.12, 0.02);
  EXPECT_GT(ratios[0].front(), 1 - 1e-9);
  EXPECT_LT(share_below(2, 1), 0.01);
}

TEST(Tour, GoesRoundACircleOfPositionsInMemory) {
  constexpr int kCount = 41;
  std::vector<Vector3> positions_m(kCount);
  for (int i = 0; i < kCount; ++i)
    positions_m[i] = Eigen::AngleAxisd(radians(360.0 * 17 * i / kCount), Vector3::UnitZ()) * Vector3::UnitX();
  const Context context;
  EXPECT_NEAR(plan_tour(positions_m, context).length, 2 * kCount * std::sin(std::numbers::pi / kCount), 1e-9);
  for (const int few : {0, 1, 2})
    EXPECT_EQ(plan_tour(std::vector(positions_m.begin(), positions_m.begin() + few), context).order.size(), few);
}

}  // namespace
}  // namespace vestige::plan
