#include "host/bench/shot_case.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/open_space.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Shot);

std::vector<ShotScore> shot_scores(const Backend& backend, const bench::ShotCase& c,
                                   const std::vector<Float3>& places_m, bool has_plate) {
  Points positions_m;
  for (const Float3& place_m : places_m) positions_m.push_back(place_m);
  std::vector<ShotScore> scores;
  const auto scene = backend.raycaster(make_ray_grid(0.1f, has_plate ? c.plate : std::vector<Int3>{}));
  const auto scorer = backend.shot_scorer();
  scorer->set_target(c.target, c.rules);
  scorer->score(*scene, positions_m, c.hyperparameters, scores);
  return scores;
}

double paper_scale(double fill) {
  return fill <= 0.8 ? 1 / (1 + std::exp(-20 * (fill - 0.5))) : 1 / (1 + std::exp(30 * (fill - 1)));
}

TEST_P(Shot, GivesThePapersScoreOfAFreeWall) {
  bench::ShotCase c(1021);
  const double half_fov_rad = std::atan(0.6);
  for (const float distance_m : {3.7f, 4.4f, 7.0f}) {
    const ShotScore shot = shot_scores(backend(), c, {{0, -distance_m, 0}}, false)[0];
    EXPECT_NEAR(shot.gain, 1, 1e-4);
    EXPECT_NEAR(shot.forward.y, 1, 1e-4);
    EXPECT_NEAR(shot.depth_m, distance_m, 1e-2);
    EXPECT_NEAR(shot.score, std::pow(paper_scale(std::atan(2 / distance_m) / half_fov_rad), 2), 0.01);
  }
  c.rules.in_2d = true;
  c.target.position_m.z.assign(1021, 0);
  for (const auto& [x, y] : {std::pair(2.5f, 2.0f), std::pair(-3.0f, 1.5f), std::pair(1.0f, 6.0f)}) {
    const ShotScore shot = shot_scores(backend(), c, {{x, -y, 0}}, false)[0];
    const double left_rad = std::atan2(-2 - x, y);
    const double right_rad = std::atan2(2 - x, y);
    EXPECT_NEAR(std::atan2(shot.forward.x, shot.forward.y), (left_rad + right_rad) / 2, 2e-3);
    EXPECT_NEAR(shot.scale, paper_scale((right_rad - left_rad) / (2 * half_fov_rad)), 0.01);
    EXPECT_NEAR(shot.distortion,
                0.3 + 0.7 / (1 + std::exp(20 * (std::abs(std::hypot(2 - x, y) - std::hypot(2 + x, y)) / 4 - 0.75))),
                0.01);
  }
}

TEST_P(Shot, EstimatesAShadowAndAimsBesideIt) {
  for (const int points : {100, 129, 1021}) {
    const std::vector<Float3> places_m = {{0, -6, 0}, {2, -6, 0}, {-2, -6, 0}, {-8, -4, 0}, {0, -0.5f, 0}, {0, 5, 0}};
    const std::vector<ShotScore> shots = shot_scores(backend(), bench::ShotCase(points), places_m, true);
    for (int i = 0; i < 3; ++i) {
      const float edge_m = -places_m[i].x / 2;  // Of the shadow.
      EXPECT_NEAR(shots[i].gain, (2 - edge_m) / 4, 0.035) << points << " points, place " << i;
      EXPECT_NEAR(places_m[i].x + 6 * shots[i].forward.x / shots[i].forward.y, (2 + edge_m) / 2, 0.15);
    }
    for (int i = 3; i < 6; ++i) EXPECT_EQ(shots[i].score, 0) << "hidden, too near or behind: " << i;
  }
}

TEST_P(Shot, TurnsToWhatIsWantedAsFarAsTheGimbalLets) {
  bench::ShotCase c(1021);
  for (int i = 0; i < 1021; ++i)
    c.target.wanted[i] *= c.target.position_m.x[i] > 1 && c.target.position_m.z[i] > 1 ? 1 : 0;
  const ShotScore free = shot_scores(backend(), c, {{0, -1.5f, 0}}, false)[0];
  EXPECT_NEAR(free.gain, 1 / 16.0, 0.004);
  EXPECT_NEAR(free.forward.z, 1 / std::sqrt(3.0), 0.05);
  c.rules.most_aim_rise = 0.1f;
  const ShotScore held = shot_scores(backend(), c, {{0, -1.5f, 0}}, false)[0];
  EXPECT_NEAR(held.forward.z, 0.1, 1e-6);
  EXPECT_LT(held.gain, 0.7 * free.gain);

  // Of a wall that overflows the picture, it takes the part straight ahead.
  const ShotScore near = shot_scores(backend(), bench::ShotCase(1021), {{0, -1.5f, 0}}, false)[0];
  EXPECT_GT(near.forward.y, 0.98);
  EXPECT_NEAR(near.scale, 0.25, 0.01);
}

TEST_P(Shot, HandsOutItsSamplesAndRefusesBadInput) {
  bench::ShotCase c(300);
  const auto scene = backend().raycaster(make_ray_grid(0.1f, c.plate));
  const auto scorer = backend().shot_scorer();
  scorer->set_target(c.target, c.rules);
  std::vector<ShotScore> scores;
  scorer->score(*scene, {}, c.hyperparameters, scores);
  EXPECT_TRUE(scores.empty());
  scorer->score(*scene, {{9, 0}, {-4, -6}, {0, 0}}, c.hyperparameters, scores);
  const GpSwarm samples = scorer->last_samples();
  ASSERT_EQ(samples.view_start, (std::vector<std::int32_t>{0, 0, 128}));
  for (int i = 1; i < 128; ++i) EXPECT_NEAR(samples.value[i], samples.position_m.x[i] > 0 ? 0.5 : -0.5, 0.03);
  c.target.wanted.pop_back();
  EXPECT_ERROR(backend().shot_scorer()->set_target(c.target, c.rules), InputError, "every point");
}

/// The wall fills the wanted share of the image from about 4.2 m.
TEST_P(Shot, ASwarmClimbsToTheBestViewThatItMayTake) {
  const bench::ShotCase c(100);
  const auto scene = backend().raycaster(make_ray_grid(0.1f, {}));
  const auto scorer = backend().shot_scorer();
  scorer->set_target(c.target, c.rules);
  const auto best_in = [&](const OpenSpace& space) {
    test::Random random(1);
    std::vector<Particle> particles = {{{-3, -9, 2}},   {{2, -8.5f, -3}}, {{4, -7.5f, 1}},
                                       {{0, -7.5f, 3}}, {{-2, -9.5f, 0}}, {{1, -7.2f, -1}}};
    std::vector<float> draws(particles.size() * 20 * SwarmRules::kDrawsPerMove);
    for (float& draw : draws) draw = random.uniform(0, 1);
    scorer->climb(*scene, space, {.iterations = 20}, draws, c.hyperparameters, particles);
    const Particle best = std::ranges::max(particles, {}, &Particle::score);
    EXPECT_NEAR(shot_scores(backend(), c, {best.position_m}, false)[0].score, best.score, 1e-5);
    return best;
  };
  test::OpenCube cube;
  EXPECT_GT(best_in(cube.space()).score, 0.97);
  OpenSpace fenced = cube.space();
  fenced.outline_m = {{-9, -9.9f, 0}, {9, -9.9f, 0}, {9, -6.5f, 0}, {-9, -6.5f, 0}};
  fenced.lowest_m = 1;
  const Float3 at_fence_m = best_in(fenced).position_m;
  EXPECT_NEAR(at_fence_m.y, -6.65, 0.1);
  EXPECT_GE(at_fence_m.z, 1);
  // From y = -5 on, first no node can be reached, and then all is an obstacle.
  for (std::vector<std::uint8_t>* closed : {&cube.nodes, &cube.field.centimetres}) {
    for (std::size_t i = 0; i < closed->size(); ++i) (*closed)[i] = i / 21 % 21 >= 5 ? 0 : (*closed)[i];
    EXPECT_NEAR(best_in(cube.space()).position_m.y, closed == &cube.nodes ? -5.1 : -5.6, 0.1);
  }
}

}  // namespace
}  // namespace vestige::kernels
