// Short closed tours: Lin and Kernighan's search, restarted from double bridges (Applegate et al. 2003).
#pragma once

#include <functional>

#include "vestige/lamp_plan.h"

namespace vestige::plan {

struct TourProblem {
  int size = 0;
  std::function<double(int a, int b)> distance;  ///< Symmetric and finite.
  std::vector<Vector3> places;                   ///< Optional. They find neighbours sooner, and on every side.
};

struct TourEffort {
  int kicks_per_node = 1;
  int most_kicks = 100'000;
};

/// Starts with 0, and is no longer than the order given.
std::vector<int> solve_tour(const TourProblem& problem, const TourEffort& effort, std::uint64_t seed);
std::vector<int> solve_tour(const std::vector<Vector3>& places, const TourEffort& effort, std::uint64_t seed);

double tour_length(const TourProblem& problem, const std::vector<int>& order);

/// With more effort than a plan can spend.
Tour best_tour(const TourProblem& problem, std::uint64_t seed);

}  // namespace vestige::plan
