#include "tests/reference/gp.h"

#include <Eigen/Cholesky>

#include "kernels/runtime/eigen.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Gp);

void expect_reference_means(GpSolver& solver, const GpSwarm& swarm, const GpHyperparameters& hyperparameters,
                            const Points& query, double tolerance) {
  std::vector<float> means;
  solver.posterior_means(swarm, hyperparameters, means);
  ASSERT_EQ(means.size(), swarm.views() * query.size());
  for (std::size_t view = 0; view < swarm.views(); ++view) {
    const std::vector<double> expected = reference::gp_means<double>(swarm, view, hyperparameters, query);
    for (std::size_t i = 0; i < query.size(); ++i) {
      ASSERT_NEAR(means[view * query.size() + i], expected[i], tolerance) << "view " << view << ", query " << i;
    }
  }
}

TEST_P(Gp, MatchesTheReferenceForViewsOfEverySize) {
  test::Random random(2);
  // A GPU keeps the matrices in registers if no view has over 128 samples.
  for (const std::vector<int>& sizes : {std::vector{33, 0, 1, 31, 130, 2, 5, 257}, {33, 0, 1, 16, 17, 128, 2, 113}}) {
    GpSwarm swarm;
    for (const int samples : sizes) {
      for (int i = 0; i < samples; ++i) swarm.add_sample(random.point(1), static_cast<float>(random.integer(0, 1)));
      swarm.end_view();
    }
    for (const std::size_t queries : {0, 1, 31, 33, 300}) {
      const Points query = random.points(queries, 1.2f);
      const auto solver = backend().gp_solver(query);
      expect_reference_means(*solver, swarm, {.length_m = 0.3f, .signal = 0.8f, .noise = 0.1f}, query, 5e-4);
      expect_reference_means(*solver, {}, {}, query, 0);
    }
  }
}

TEST_P(Gp, ViewsThatShareTheirSamplesGetWhatEachGetsAlone) {
  test::Random random(4);
  const Points at_m = random.points(40, 1);
  const auto solver = backend().gp_solver(random.points(70, 1));
  GpSwarm all;
  std::vector<float> alone, means;
  for (int view = 0; view < 24; ++view) {
    GpSwarm one;
    for (std::size_t i = 0; i < (view == 2 ? 0 : at_m.size()); ++i) {
      one.add_sample(view == 4 && i == 39 ? Float3{} : at_m[i], random.uniform(0, 1));
      all.add_sample(one.position_m[i], one.value[i]);
    }
    one.end_view();
    all.end_view();
    solver->posterior_means(one, {}, means);
    alone.insert(alone.end(), means.begin(), means.end());
  }
  solver->posterior_means(all, {}, means);
  EXPECT_EQ(means, alone);
}

TEST_P(Gp, WeighsHyperparametersAsEigenDoes) {
  test::Random random(5);
  const std::vector<GpHyperparameters> candidates = {{0.3f, 1, 0.1f}, {1, 2, 1}};
  for (const int samples : {50, 140}) {
    GpSwarm swarm;
    for (int i = 0; i < samples; ++i) swarm.add_sample(random.point(1), random.normal(1));
    swarm.end_view();
    const std::vector<GpEvidence> evidence = backend().gp_solver({})->weigh(swarm, candidates);
    for (std::size_t k = 0; k < 2; ++k) {
      const auto factors =
          Eigen::MatrixXd::NullaryExpr(samples, samples, [&](Eigen::Index i, Eigen::Index j) {
            const double apart =
                (to_vector(swarm.position_m[i]) - to_vector(swarm.position_m[j])).norm() / candidates[k].length_m;
            return std::exp(-apart * apart / 2) +
                   (i == j ? std::pow(candidates[k].noise / candidates[k].signal, 2) : 0);
          }).ldlt();
      const Eigen::VectorXd values = Eigen::VectorXf::Map(swarm.value.data(), samples).cast<double>();
      EXPECT_NEAR(evidence[k].log_determinant, factors.vectorD().array().log().sum(), 0.01);
      EXPECT_NEAR(evidence[k].misfit / values.dot(factors.solve(values)), 1, 1e-3);
    }
  }
}

TEST_P(Gp, CopesWithSamplesInOneSpotAtTheLeastNoise) {
  test::Random random(3);
  for (const int samples : {128, 200}) {
    GpSwarm swarm;
    for (int i = 0; i < samples; ++i) swarm.add_sample({1, 2, 3}, static_cast<float>(i % 2));
    swarm.end_view();
    Points query = random.points(20, 3);
    query.push_back({1, 2, 3});
    expect_reference_means(*backend().gp_solver(query), swarm, {.length_m = 1, .signal = 1, .noise = 0.05f}, query,
                           0.02);
  }
}

TEST_P(Gp, RefusesWhatItCannotFactor) {
  const auto solver = backend().gp_solver({});
  std::vector<float> means;
  GpSwarm swarm;
  EXPECT_ERROR(solver->posterior_means(swarm, {.noise = 0}, means), InputError, "noise");
  for (int i = 0; i <= GpSwarm::kMaxSamples; ++i) swarm.add_sample({}, 0);
  swarm.end_view();
  EXPECT_ERROR(solver->posterior_means(swarm, {}, means), InputError, "1025 samples");
}

}  // namespace
}  // namespace vestige::kernels
