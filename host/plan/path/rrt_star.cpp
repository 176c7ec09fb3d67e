#include "host/plan/path/rrt_star.h"

#include <ompl/base/objectives/PathLengthOptimizationObjective.h>
#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/geometric/PathGeometric.h>
#include <ompl/geometric/planners/rrt/RRTstar.h>

#include "kernels/runtime/random.h"

namespace vestige::plan {
namespace {

namespace ob = ompl::base;

Vector3 point_in(const ob::State* state) { return Vector3(state->as<ob::RealVectorStateSpace::StateType>()->values); }

void put(const Vector3& point_m, ob::State* state) {
  std::copy_n(point_m.data(), 3, state->as<ob::RealVectorStateSpace::StateType>()->values);
}

class LegChecker final : public ob::MotionValidator {
 public:
  LegChecker(const ob::SpaceInformationPtr& space, const Airspace& airspace)
      : ob::MotionValidator(space), airspace_(airspace) {}

  bool checkMotion(const ob::State* from, const ob::State* to) const override {
    return airspace_.is_passable(point_in(from), point_in(to));
  }

  bool checkMotion(const ob::State* from, const ob::State* to, std::pair<ob::State*, double>& last) const override {
    if (checkMotion(from, to)) return true;
    if (last.first != nullptr) put(point_in(from), last.first);
    last.second = 0;
    return false;
  }

 private:
  const Airspace& airspace_;
};

/// First the corners of a path that is known, so that no door is too narrow to find. Then by turns near that path, and
/// anywhere that a shorter one could pass.
class GuidedSampler final : public ob::RealVectorStateSampler {
 public:
  GuidedSampler(const ob::StateSpace* space, const Airspace& airspace, Path guide_m, std::uint64_t seed)
      : ob::RealVectorStateSampler(space), airspace_(airspace), guide_m_(std::move(guide_m)), random_(seed) {}

  void sampleUniform(ob::State* state) override {
    ++draws_;
    put(draws_ < guide_m_.size() ? guide_m_[draws_] : airspace_.at_allowed_height(draw()), state);
  }

 private:
  Vector3 draw() {
    const double guide_length_m = length_m(guide_m_);
    const auto direction = random_.normal3<Vector3>();
    if (draws_ % 2 == 0) {
      const Vector3& corner_m = guide_m_[random_.below(guide_m_.size())];
      return corner_m + direction * (random_.uniform() * guide_length_m / 16);
    }
    const Vector3 span_m = guide_m_.back() - guide_m_.front();
    const Vector3 axis = span_m.normalized();
    const double width_m = std::sqrt(std::max(0.0, guide_length_m * guide_length_m - span_m.squaredNorm()));
    const Vector3 in_ball = direction.normalized() * std::cbrt(random_.uniform());
    return guide_m_.front() +
           (span_m + in_ball * width_m + axis * (axis.dot(in_ball) * (guide_length_m - width_m))) / 2;
  }

  const Airspace& airspace_;
  Path guide_m_;
  kernels::Random random_;
  std::size_t draws_ = 0;
};

/// OMPL reports on standard output.
class QuietOmpl {
 public:
  QuietOmpl() { ompl::msg::setLogLevel(ompl::msg::LOG_NONE); }
  QuietOmpl(const QuietOmpl&) = delete;
  QuietOmpl& operator=(const QuietOmpl&) = delete;
  ~QuietOmpl() { ompl::msg::setLogLevel(level_); }

 private:
  ompl::msg::LogLevel level_ = ompl::msg::getLogLevel();
};

std::optional<Path> grow_tree(const Airspace& airspace, const Path& guide_m, std::uint64_t seed) {
  constexpr unsigned kIterations = 500;  // Not a time, so that a seed gives one path on every machine.
  const QuietOmpl quiet;
  const Bounds region_m = airspace.bounds_m();
  ob::RealVectorBounds bounds(3);
  bounds.low.assign(region_m.min().begin(), region_m.min().end());
  bounds.high.assign(region_m.max().begin(), region_m.max().end());
  const auto points = std::make_shared<ob::RealVectorStateSpace>(3);
  points->setBounds(bounds);
  points->setStateSamplerAllocator(
      [&](const ob::StateSpace* of) { return std::make_shared<GuidedSampler>(of, airspace, guide_m, seed); });
  const auto space = std::make_shared<ob::SpaceInformation>(points);
  space->setStateValidityChecker([&](const ob::State* state) { return airspace.is_clear(point_in(state)); });
  space->setMotionValidator(std::make_shared<LegChecker>(space, airspace));
  space->setup();

  ob::ScopedState<> from(points);
  ob::ScopedState<> to(points);
  put(guide_m.front(), from.get());
  put(guide_m.back(), to.get());
  const auto problem = std::make_shared<ob::ProblemDefinition>(space);
  problem->setStartAndGoalStates(from, to, 1e-9);
  problem->setOptimizationObjective(std::make_shared<ob::PathLengthOptimizationObjective>(space));
  ompl::geometric::RRTstar planner(space);
  planner.setProblemDefinition(problem);
  planner.setGoalBias(0);  // The guide ends at the goal, and OMPL's own random numbers have no seed of ours.
  planner.setRange(length_m(guide_m));
  planner.setup();
  const ob::PlannerTerminationCondition is_done([&] { return planner.numIterations() >= kIterations; });
  if (planner.solve(is_done) != ob::PlannerStatus::EXACT_SOLUTION) return std::nullopt;
  Path path_m;
  std::ranges::transform(problem->getSolutionPath()->as<ompl::geometric::PathGeometric>()->getStates(),
                         std::back_inserter(path_m), point_in);
  return path_m;
}

}  // namespace

std::optional<Path> rrt_star_path(const Airspace& airspace, const Vector3& from_m, const Vector3& to_m,
                                  std::uint64_t seed) {
  std::optional<Path> guide_m = airspace.find_path(from_m, to_m);
  if (!guide_m || guide_m->size() == 2) return guide_m;
  Path path_m = grow_tree(airspace, *guide_m, seed).value_or(*guide_m);
  if (length_m(path_m) > length_m(*guide_m)) path_m = *guide_m;
  // Shortcuts between points along the legs cut the corners, from either end in turn.
  for (int pass = 0; pass < 2; ++pass) {
    path_m = airspace.shortcut(subdivided(path_m, length_m(path_m) / 100));
    std::ranges::reverse(path_m);
  }
  return path_m;
}

}  // namespace vestige::plan
