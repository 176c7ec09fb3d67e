#include "host/scan/similarity.h"

#include <algorithm>
#include <numeric>

#include "host/scan/plan_guesses.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

/// For each scan a unit column: how often it has each word, weighted towards the words that few scans have.
Eigen::MatrixXf bags_of_words(const std::vector<const kernels::Descriptors*>& scans,
                              kernels::DescriptorMatcher& matcher) {
  constexpr int kWords = 2048;
  const auto count = static_cast<Eigen::Index>(scans.size());
  Eigen::ArrayXXf bags = Eigen::ArrayXXf::Zero(kWords, count);
  kernels::Descriptors words{scans.front()->length};
  kernels::Random random(0);
  for (int word = 0; word < kWords; ++word) {
    const kernels::Descriptors& from = *scans[word % scans.size()];
    if (from.size() == 0) continue;
    const float* first = &from.values[random.below(from.size()) * from.length];
    words.values.insert(words.values.end(), first, first + from.length);
  }
  if (words.size() == 0) return bags;
  for (Eigen::Index scan = 0; scan < count; ++scan) {
    for (const std::int32_t word : matcher.match(*scans[scan], words).index) bags(std::max(word, 0), scan) += 1;
  }
  for (Eigen::Index scan = 0; scan < count; ++scan)
    bags.col(scan) = (bags.col(scan) / std::max(bags.col(scan).sum(), 1.0f)).sqrt();
  // What all scans have in common tells nothing.
  if (count > 3) bags.colwise() -= bags.rowwise().mean().eval();
  for (Eigen::Index scan = 0; scan < count; ++scan) bags.col(scan).matrix().normalize();
  return bags;
}

}  // namespace

std::vector<RankedPair> rank_pairs(const Eigen::MatrixXd& cost) {
  const Eigen::Index count = cost.rows();
  Eigen::MatrixXi ranks(count, count);
  for (Eigen::Index scan = 0; scan < count; ++scan) {
    std::vector<Eigen::Index> others(count);
    std::iota(others.begin(), others.end(), 0);
    std::erase(others, scan);
    std::ranges::stable_sort(others, {}, [&](Eigen::Index other) { return cost(scan, other); });
    for (int i = 0; i + 1 < count; ++i) ranks(scan, others[i]) = i;
  }
  const auto rank_of = [&](Eigen::Index a, Eigen::Index b) { return std::min(ranks(a, b), ranks(b, a)); };
  Eigen::Index close_neighbours = 0;
  for (Eigen::Index scan = 1; scan < count; ++scan)
    close_neighbours += rank_of(scan, scan - 1) <= count / 16 + 1 ? 1 : 0;
  const bool is_in_order = 3 * close_neighbours >= 2 * (count - 1);

  std::vector<RankedPair> pairs;
  for (Eigen::Index source = 1; source < count; ++source) {
    for (Eigen::Index target = 0; target < source; ++target) {
      if (!std::isfinite(cost(source, target))) continue;
      const int rank = is_in_order && source == target + 1 ? 0 : rank_of(source, target);
      pairs.push_back(
          {static_cast<std::size_t>(source), static_cast<std::size_t>(target), static_cast<std::size_t>(rank)});
    }
  }
  std::ranges::stable_sort(pairs, {}, [&](const RankedPair& pair) {
    return std::tuple(pair.rank, !is_in_order || pair.source != pair.target + 1,
                      cost(static_cast<Eigen::Index>(pair.source), static_cast<Eigen::Index>(pair.target)));
  });
  return pairs;
}

Eigen::MatrixXd plan_dissimilarity(const std::vector<PreparedScan>& scans) {
  std::vector<double> cells_m(scans.size());
  std::ranges::transform(scans, cells_m.begin(),
                         [](const PreparedScan& scan) { return cell_for(scan.plan, scan.plan); });
  const double cell_m = kernels::median(cells_m);
  std::vector<Eigen::MatrixXf> spectra(scans.size());
  kernels::parallel_each(scans.size(),
                         [&](std::size_t i) { spectra[i] = plan_spectrum(scans[i].plan, cell_m).transpose(); });
  Eigen::MatrixXd cost = Eigen::MatrixXd::Constant(std::ssize(scans), std::ssize(scans), INFINITY);
  kernels::parallel_each(scans.size(), [&](std::size_t a) {
    const Eigen::MatrixXf twice = spectra[a].replicate(1, 2);
    for (std::size_t b = 0; b < a; ++b) {
      if (!scans[a].is_usable() || !scans[b].is_usable()) continue;
      float best = -1;
      for (Eigen::Index turn = 0; turn < spectra[b].cols(); ++turn)
        best = std::max(best, Eigen::VectorXf::Map(&twice(0, turn), spectra[b].size()).dot(spectra[b].reshaped()));
      const auto [row, column] = std::pair<Eigen::Index, Eigen::Index>(a, b);
      cost(row, column) = cost(column, row) = (1 - best) / 2;
    }
  });
  return cost;
}

std::vector<RankedPair> shortlist_pairs(const std::vector<PreparedScan>& scans, const Eigen::MatrixXd& cost,
                                        std::size_t most, std::size_t doubtful) {
  constexpr double kLeastCorrelation = 0.2;
  std::vector<RankedPair> pairs = rank_pairs(cost);
  std::erase_if(pairs, [&](const RankedPair& pair) { return pair.rank >= most; });
  if (pairs.size() < 2) return pairs;
  Eigen::MatrixXd misfit = Eigen::MatrixXd::Constant(cost.rows(), cost.cols(), INFINITY);
  kernels::parallel_each(pairs.size(), [&](std::size_t i) {
    const auto [source, target] = std::pair<Eigen::Index, Eigen::Index>(pairs[i].source, pairs[i].target);
    const std::vector<PlanMatch> guesses = guess_from_plans(scans[source], scans[target], 2, 20);
    misfit(source, target) = misfit(target, source) = 1 - (guesses.empty() ? 0 : guesses[0].correlation);
  });
  pairs.clear();
  for (const RankedPair& pair : rank_pairs(misfit)) {
    const bool is_likely =
        1 - misfit(static_cast<Eigen::Index>(pair.source), static_cast<Eigen::Index>(pair.target)) >= kLeastCorrelation;
    if (is_likely || doubtful > 0) pairs.push_back(pair);
    if (!is_likely && doubtful > 0) --doubtful;
  }
  return pairs;
}

Eigen::MatrixXd dissimilarity(const std::vector<PreparedScan>& scans, bool uses_features,
                              const kernels::Backend& backend) {
  const auto matcher = backend.descriptor_matcher();
  std::vector<const kernels::Descriptors*> described(scans.size());
  kernels::parallel_each(scans.size(), [&](std::size_t i) {
    described[i] = uses_features ? &scans[i].features() : &scans[i].landmarks.descriptors;
  });
  const Eigen::MatrixXf bags = bags_of_words(described, *matcher);
  Eigen::MatrixXd cost = (1 - bags.transpose().lazyProduct(bags).array()).cast<double>() / 2;
  for (Eigen::Index i = 0; i < cost.rows(); ++i) {
    if (!scans[i].is_usable()) cost.row(i).fill(INFINITY), cost.col(i).fill(INFINITY);
  }
  return cost;
}

}  // namespace vestige::scan
