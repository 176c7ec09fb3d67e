#include "host/plan/path/tour.h"

#include <algorithm>
#include <deque>
#include <numeric>
#include <utility>

#include "host/base/job.h"
#include "host/base/require.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"
#include "vestige/planning.h"

namespace vestige {
namespace plan {
namespace {

struct Candidate {
  double distance;
  int place;
  auto operator<=>(const Candidate&) const = default;
};
using Candidates = std::vector<std::vector<Candidate>>;

/// The nearest few, and the nearest two in each quadrant, which tie clusters together. With positions, only a window of
/// their order along the longest axis is looked at.
Candidates find_candidates(const TourProblem& problem) {
  constexpr int kNearest = 6;
  const int window = problem.places.empty() ? problem.size : 2000;
  std::vector<int> sorted(problem.size);
  std::iota(sorted.begin(), sorted.end(), 0);
  if (!problem.places.empty()) {
    Bounds bounds;
    for (const Vector3& place : problem.places) bounds.extend(place);
    int axis = 0;
    bounds.sizes().maxCoeff(&axis);
    std::ranges::stable_sort(sorted, {}, [&](int i) { return problem.places[i][axis]; });
  }
  Candidates candidates(problem.size);
  kernels::parallel_chunks(problem.size, 256, [&](std::size_t begin, std::size_t end) {
    for (auto rank = static_cast<int>(begin); rank < static_cast<int>(end); ++rank) {
      const int from = sorted[rank];
      std::array<std::vector<Candidate>, 5> best;  // The quadrants, and then all.
      const auto offer = [&](std::vector<Candidate>& list, int most, Candidate candidate) {
        if (std::ssize(list) == most && !(candidate < list.back())) return;
        if (std::ssize(list) == most) list.pop_back();
        list.insert(std::ranges::upper_bound(list, candidate), candidate);
      };
      for (int other = std::max(0, rank - window); other < std::min(problem.size, rank + window); ++other) {
        if (other == rank) continue;
        const Candidate candidate{problem.distance(from, sorted[other]), sorted[other]};
        offer(best[4], problem.places.empty() ? 2 * kNearest : kNearest, candidate);
        if (problem.places.empty()) continue;
        const Vector3 offset = problem.places[candidate.place] - problem.places[from];
        offer(best[(offset.x() > 0 ? 1 : 0) + (offset.y() > 0 ? 2 : 0)], 2, candidate);
      }
      std::vector<Candidate>& own = candidates[from];
      for (const auto& list : best) own.insert(own.end(), list.begin(), list.end());
      std::ranges::sort(own);
      own.erase(std::unique(own.begin(), own.end()), own.end());
    }
  });
  return candidates;
}

std::vector<int> nearest_neighbour_tour(const TourProblem& problem, const Candidates& candidates) {
  std::vector<int> order = {0};
  std::vector<int> left(problem.size);
  std::iota(left.begin(), left.end(), 0);
  std::vector<bool> visited(problem.size);
  visited[0] = true;
  while (std::ssize(order) < problem.size) {
    const int from = order.back();
    const auto near = std::ranges::find_if(candidates[from], [&](const Candidate& c) { return !visited[c.place]; });
    Candidate next = near != candidates[from].end() ? *near : Candidate{INFINITY, -1};
    if (next.place < 0) {
      std::erase_if(left, [&](int place) { return visited[place]; });
      for (const int place : left) next = std::min(next, {problem.distance(from, place), place});
    }
    visited[order.emplace_back(next.place)] = true;
  }
  return order;
}

/// The order given, unless going to the nearest position each time is shorter.
std::vector<int> first_tour(const TourProblem& problem, const Candidates& candidates) {
  std::vector<int> given(problem.size);
  std::iota(given.begin(), given.end(), 0);
  std::vector<int> nearest = nearest_neighbour_tour(problem, candidates);
  return tour_length(problem, nearest) < tour_length(problem, given) ? nearest : given;
}

/// A tour in an array, which can take back its changes.
class Ring {
 public:
  explicit Ring(std::vector<int> order) : order_(std::move(order)), rank_(order_.size()) {
    for (int i = 0; i < size(); ++i) rank_[order_[i]] = i;
  }

  [[nodiscard]] int size() const { return static_cast<int>(order_.size()); }
  [[nodiscard]] int after(int place, int steps = 1) const {
    const int rank = rank_[place] + (backwards_ ? size() - steps : steps);
    return order_[rank >= size() ? rank - size() : rank];
  }
  [[nodiscard]] int before(int place) const { return after(place, size() - 1); }
  void turn() { backwards_ = !backwards_; }

  /// Reverses the way from `first` on to `last`. Reversing the rest and turning round is the same, and may be less
  /// work.
  void reverse(int first, int last) {
    int rank = rank_[backwards_ ? last : first];
    int count = (rank_[backwards_ ? first : last] - rank + size()) % size() + 1;
    changes_.push_back({0, 0, backwards_});
    if (2 * count > size()) {
      rank = (rank + count) % size();
      count = size() - count;
      turn();
    }
    reverse_ranks(changes_.back().rank = rank, changes_.back().count = count);
  }

  [[nodiscard]] std::size_t changes() const { return changes_.size(); }
  void keep_changes() { changes_.clear(); }
  void undo_to(std::size_t changes) {
    for (; changes_.size() > changes; changes_.pop_back()) {
      reverse_ranks(changes_.back().rank, changes_.back().count);
      backwards_ = changes_.back().was_backwards;
    }
  }

 private:
  struct Change {
    int rank, count;
    bool was_backwards;
  };

  void reverse_ranks(int low, int count) {
    int high = (low + count - 1 + size()) % size();
    for (int swaps = count / 2; swaps > 0; --swaps) {
      std::swap(order_[low], order_[high]);
      rank_[order_[low]] = low;
      rank_[order_[high]] = high;
      if (++low == size()) low = 0;
      if (--high < 0) high = size() - 1;
    }
  }

  std::vector<int> order_, rank_;
  std::vector<Change> changes_;
  bool backwards_ = false;
};

class LinKernighan {
 public:
  explicit LinKernighan(const TourProblem& problem)
      : distance_(problem.distance),
        candidates_(find_candidates(problem)),
        ring_(first_tour(problem, candidates_)),
        is_waiting_(problem.size) {
    for (int place = 0; place < problem.size; ++place) {
      wake(place);
      least_gain_ += 1e-9 * std::abs(candidates_[place].back().distance) / problem.size;
    }
    settle();
    ring_.keep_changes();
  }

  /// Swaps the first and last of three short runs, which no chain of reversals that gains can undo. Keeps the outcome
  /// unless it is longer.
  void kick(kernels::Random& random) {
    constexpr int kLongestRun = 50;
    const auto run = [&] { return 1 + static_cast<int>(random.below(std::min(kLongestRun, (ring_.size() - 1) / 3))); };
    std::array<int, 4> ends{static_cast<int>(random.below(ring_.size()))};
    std::array<int, 4> starts{};
    for (int i = 1; i < 4; ++i) ends[i] = ring_.after(ends[i - 1], run());
    for (int i = 0; i < 4; ++i) starts[i] = ring_.after(ends[i]);
    double gain = 0;
    for (int i = 0; i < 4; ++i) {
      gain += distance_(ends[i], starts[i]) - distance_(ends[i], starts[(i + 2) % 4]);
      wake(ends[i]);
      wake(starts[i]);
    }
    ring_.reverse(starts[0], ends[3]);
    for (int i = 0; i < 3; ++i) ring_.reverse(ends[i + 1], starts[i]);
    if (gain + settle() < -least_gain_) ring_.undo_to(0);
    ring_.keep_changes();
  }

  [[nodiscard]] std::vector<int> order() const {
    std::vector<int> order(ring_.size());
    for (int i = 0; i < ring_.size(); ++i) order[i] = ring_.after(0, i);
    return order;
  }

 private:
  void wake(int place) {
    if (!is_waiting_[place]) waiting_.push_back(place);
    is_waiting_[place] = true;
  }

  /// Returns the gain.
  double settle() {
    double gain = 0;
    while (!waiting_.empty()) {
      const int first = waiting_.front();
      waiting_.pop_front();
      is_waiting_[first] = false;
      for (int side = 0; side < 2; ++side, ring_.turn()) gain += improve_from(first);
    }
    return gain;
  }

  double improve_from(int first) {
    const std::size_t changes = ring_.changes();
    best_gain_ = least_gain_;
    best_depth_ = 0;
    chain_.clear();
    deepen(first, distance_(first, ring_.after(first)));
    ring_.undo_to(changes + best_depth_);
    for (std::size_t i = 0; i < best_depth_; ++i) {
      for (const int place : {first, chain_[i][0], chain_[i][1], chain_[i][2]}) wake(place);
    }
    return best_depth_ > 0 ? best_gain_ : 0;
  }

  /// The edge after `first` counts as cut, with `open_gain` so far. Its far end is joined to a candidate, whose own
  /// edge is cut in turn. Returns with the reversals in place if closing the tour gains at some depth.
  void deepen(int first, double open_gain) {
    constexpr std::size_t kDeepest = 25;
    constexpr std::array<std::size_t, 3> kBreadth = {5, 3, 2};
    const int loose = ring_.after(first);
    std::array<Candidate, 16> steps{};  // With the loss of each for its distance.
    std::size_t count = 0;
    for (const auto& [distance, place] : candidates_[loose]) {
      if (open_gain - distance <= best_gain_) break;
      const int cut = ring_.before(place);
      const auto was_joined = [&](const std::array<int, 3>& link) {
        return (link[0] == place && link[1] == cut) || (link[0] == cut && link[1] == place);
      };
      if (place != first && cut != loose && std::ranges::none_of(chain_, was_joined))
        steps.at(count++) = {distance - distance_(place, cut), place};
    }
    const std::size_t depth = chain_.size();
    for (std::size_t tried = 0; tried < std::min(count, depth < kBreadth.size() ? kBreadth[depth] : 1); ++tried) {
      Candidate& step = *std::min_element(steps.begin(), steps.begin() + count);
      const double gain = open_gain - std::exchange(step.distance, INFINITY);
      const int cut = ring_.before(step.place);
      ring_.reverse(loose, cut);
      chain_.push_back({loose, step.place, cut});
      if (const double closed_gain = gain - distance_(cut, first); closed_gain > best_gain_) {
        best_gain_ = closed_gain;
        best_depth_ = chain_.size();
      }
      if (chain_.size() < kDeepest) deepen(first, gain);
      if (best_depth_ > 0) return;
      ring_.undo_to(ring_.changes() - 1);
      chain_.pop_back();
    }
  }

  const std::function<double(int, int)>& distance_;
  Candidates candidates_;
  Ring ring_;
  std::deque<int> waiting_;
  std::vector<bool> is_waiting_;
  std::vector<std::array<int, 3>> chain_;  // For each step the two that it joins, and the one that it cuts loose.
  double least_gain_ = 0, best_gain_ = 0;
  std::size_t best_depth_ = 0;
};

}  // namespace

std::vector<int> solve_tour(const TourProblem& problem, const TourEffort& effort, std::uint64_t seed) {
  constexpr long kFewestKicks = 50;
  if (problem.size <= 3) {
    std::vector<int> order(problem.size);
    std::iota(order.begin(), order.end(), 0);
    return order;
  }
  LinKernighan search(problem);
  kernels::Random random(seed);
  for (long kick = std::clamp<long>(long{effort.kicks_per_node} * problem.size, kFewestKicks, effort.most_kicks);
       kick > 0; --kick)
    search.kick(random);
  return search.order();
}

std::vector<int> solve_tour(const std::vector<Vector3>& places, const TourEffort& effort, std::uint64_t seed) {
  return solve_tour(
      {static_cast<int>(places.size()), [&](int a, int b) { return (places[a] - places[b]).norm(); }, places}, effort,
      seed);
}

double tour_length(const TourProblem& problem, const std::vector<int>& order) {
  double length = 0;
  for (std::size_t i = 0; i < order.size() && order.size() > 1; ++i)
    length += problem.distance(order[i], order[(i + 1) % order.size()]);
  return length;
}

Tour best_tour(const TourProblem& problem, std::uint64_t seed) {
  Tour tour{solve_tour(problem, {.kicks_per_node = 5, .most_kicks = 20'000}, seed)};
  tour.length = tour_length(problem, tour.order);
  return tour;
}

}  // namespace plan

Tour plan_tour(const std::vector<Vector3>& positions_m, const Context& context) {
  require(std::ranges::all_of(positions_m, [](const Vector3& at_m) { return at_m.norm() < kFarthestPositionM; }),
          "a position of the tour is nowhere; give it in metres");
  if (positions_m.empty()) return {};
  const Job job(context);
  const auto distance_m = [&](int a, int b) { return (positions_m[a] - positions_m[b]).norm(); };
  return plan::best_tour({static_cast<int>(positions_m.size()), distance_m, positions_m}, job.seed());
}

}  // namespace vestige
