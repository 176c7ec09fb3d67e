#include "host/slam/rig_check.h"

#include <fmt/core.h>

#include "host/slam/matching.h"
#include "kernels/runtime/median.h"

namespace vestige::slam {
namespace {

constexpr int kFewestSamples = 40;
constexpr int kLensTerms = 5;

/// Least squares with Cauchy's weights, whose scale shrinks to the noise.
Eigen::VectorXd robust_fit(const Eigen::MatrixXd& terms, const Eigen::VectorXd& values, double least_scale) {
  Eigen::VectorXd fit = Eigen::VectorXd::Zero(terms.cols());
  for (int round = 0; round < 12; ++round) {
    const Eigen::ArrayXd misses = (values - terms * fit).array().abs();
    const double scale = std::max(2 * kernels::median(std::vector(misses.begin(), misses.end())), least_scale);
    const Eigen::MatrixXd weighted = (1 + (misses / scale).square()).inverse().matrix().asDiagonal() * terms;
    fit = (weighted.transpose() * terms + 1e-3 * Eigen::MatrixXd::Identity(terms.cols(), terms.cols()))
              .ldlt()
              .solve(weighted.transpose() * values);
  }
  return fit;
}

double median_size(const Eigen::VectorXd& values) {
  const Eigen::VectorXd sizes = values.cwiseAbs();
  return kernels::median(std::vector(sizes.begin(), sizes.end()));
}

}  // namespace

void RigCheck::add(double time_s, const std::shared_ptr<const Frame>& frame, kernels::HammingMatcher& matcher) {
  if (last_.frame && last_.frame->right && !last_.frame->is_doubled) measure({time_s, frame}, matcher);
  before_ = std::exchange(last_, {time_s, frame});
}

/// A corner's own move is as noisy as it is large, which would hide a delay. A camera's motion allows only these terms.
void RigCheck::smooth_flow(std::vector<Sample>& samples) {
  const auto terms_of = [](const Sample& one) {
    const double x = one.x, y = one.y, near = 30.0 * one.disparity;
    return Eigen::Matrix<double, 1, 9>(1, x, y, x * y, x * x, y * y, near, near * x, near * y);
  };
  std::vector<Sample> known;
  std::ranges::copy_if(samples, std::back_inserter(known),
                       [](const Sample& one) { return one.flow_px_per_s.allFinite(); });
  Eigen::MatrixXd terms(known.size(), 9), flows(known.size(), 2);
  for (Eigen::Index i = 0; i < terms.rows(); ++i) {
    terms.row(i) = terms_of(known[i]);
    flows.row(i) = known[i].flow_px_per_s.cast<double>();
  }
  for (int axis = 0; axis < 2; ++axis) {
    const Eigen::VectorXd fit =
        terms.rows() < kFewestSamples / 2 ? Eigen::VectorXd::Constant(9, NAN) : robust_fit(terms, flows.col(axis), 10);
    for (Sample& one : samples) one.flow_px_per_s[axis] = static_cast<float>(terms_of(one).dot(fit));
  }
}

void RigCheck::measure(const Timed& after, kernels::HammingMatcher& matcher) {
  constexpr std::size_t kMostFrames = 40;
  constexpr int kCoarsestLevel = 3;
  constexpr double kLongestStepS = 0.35;
  const Frame& left = *last_.frame;
  std::vector<Eigen::Vector3f> moves(left.features.size(), Eigen::Vector3f::Zero());  // Pixels each way, and seconds.
  for (const Timed& other : {before_, after}) {
    const double step_s = other.time_s - last_.time_s;
    if (!other.frame || std::abs(step_s) > kLongestStepS) continue;
    for (const auto& [i, j] : match_descriptors(left.descriptors, other.frame->descriptors, matcher)) {
      const Feature &from = left.features[i], &to = other.frame->features[j];
      moves[i] +=
          Eigen::Vector3f(to.x_px - from.x_px, to.y_px - from.y_px, static_cast<float>(step_s)) * (step_s < 0 ? -1 : 1);
    }
  }
  std::vector<Sample> samples;
  for (const auto& [i, j] : match_descriptors(left.descriptors, left.right->descriptors, matcher)) {
    const Feature &ours = left.features[i], &theirs = left.right->features[j];
    if (ours.level > kCoarsestLevel || ours.level != theirs.level ||
        std::abs(theirs.y_px - ours.y_px) > 0.15 * camera_.height)
      continue;
    const Eigen::Vector3f ray = camera_.ray({ours.x_px, ours.y_px, 0}).cast<float>();
    samples.push_back({ray.x(), ray.y(), theirs.y_px - ours.y_px,
                       static_cast<float>((ours.x_px - theirs.x_px) / camera_.focal_px),
                       moves[i].head<2>() / (moves[i].z() > 0 ? moves[i].z() : NAN)});
  }
  smooth_flow(samples);
  if (std::ssize(samples) >= kFewestSamples / 2) by_frame_.push_back(std::move(samples));
  if (by_frame_.size() > kMostFrames) by_frame_.pop_front();
}

RigVerdict RigCheck::verdict() const {
  constexpr double kDoubtfulPx = 0.6, kWrongPx = 1.5, kDoubtfulLatePx = 0.3;
  constexpr double kCornerNoisePx = 0.7, kLeastDelayS = 0.002, kModelErrorPx = 0.2;
  constexpr std::size_t kFewestFramesForDelay = 3;  // Within one frame, a delay looks like a turned camera.
  std::vector<Sample> all, moving;
  std::vector<double> offsets_px;  // Each frame's median.
  for (const std::vector<Sample>& samples : by_frame_) {
    std::vector<float> own_px(samples.size());
    std::ranges::transform(samples, own_px.begin(), &Sample::row_offset_px);
    offsets_px.push_back(kernels::median(std::move(own_px)));
    all.insert(all.end(), samples.begin(), samples.end());
  }
  std::ranges::copy_if(all, std::back_inserter(moving),
                       [](const Sample& one) { return one.flow_px_per_s.allFinite(); });
  if (std::ssize(all) < kFewestSamples) return {};
  const bool has_motion = 3 * moving.size() > all.size() && by_frame_.size() >= kFewestFramesForDelay;
  const std::vector<Sample>& used = has_motion ? moving : all;
  Eigen::MatrixXd terms(used.size(), kLensTerms + 1);
  Eigen::VectorXd values(used.size()), speeds_px_per_s(used.size());
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    const auto& [x, y, offset_px, disparity, flow_px_per_s] = used[i];
    terms.row(i) << 1, x, y, x * y, y * y, has_motion ? flow_px_per_s.y() : 0;
    values[i] = offset_px;
    speeds_px_per_s[i] = has_motion ? flow_px_per_s.norm() : 0;
  }
  const Eigen::VectorXd fit = robust_fit(terms, values, 2);
  const Eigen::MatrixXd information =
      terms.transpose() * terms + 1e-3 * Eigen::MatrixXd::Identity(kLensTerms + 1, kLensTerms + 1);
  // More corners average their noise away, but not what is wrong with them all.
  const double least_px = std::max(5 * kCornerNoisePx, kModelErrorPx * std::sqrt(static_cast<double>(used.size())));
  const double least_s = least_px * std::sqrt(information.inverse()(kLensTerms, kLensTerms));
  const bool is_late = std::abs(fit[kLensTerms]) > std::max(least_s, kLeastDelayS);
  const Eigen::MatrixXd lens_terms = terms.leftCols<kLensTerms>();
  const Eigen::VectorXd lens_fit = is_late ? fit.head(kLensTerms).eval() : robust_fit(lens_terms, values, 2);
  RigVerdict verdict{median_size(lens_terms * lens_fit), is_late ? fit[kLensTerms] : 0};
  const auto [lowest_px, highest_px] = std::ranges::minmax(offsets_px);
  const double late_px = std::abs(verdict.right_delay_s) * median_size(speeds_px_per_s);
  const double changing_px = (highest_px - lowest_px) / 2;
  if (late_px > std::max(kDoubtfulLatePx, verdict.row_offset_px / 2) ||
      changing_px > std::max(kWrongPx, verdict.row_offset_px / 2)) {
    verdict.is_wrong = std::max(late_px, changing_px) > kWrongPx;
    verdict.fault = late_px > changing_px / 4 ? fmt::format(
                                                    "the cameras do not expose together: the right one is about {:.0f} "
                                                    "ms {}, which shifts its image by {:.1f} px",
                                                    1000 * std::abs(verdict.right_delay_s),
                                                    verdict.right_delay_s > 0 ? "late" : "early", late_px)
                                              : fmt::format(
                                                    "the cameras do not expose together, or the rig is loose: the "
                                                    "offset between their rows changes by {:.1f} px "
                                                    "from frame to frame",
                                                    2 * changing_px);
  } else if (verdict.row_offset_px > kDoubtfulPx) {
    verdict.is_wrong = verdict.row_offset_px > kWrongPx;
    verdict.fault = fmt::format(
        "the calibration does not fit these cameras: their rows do not line up, but differ by about "
        "{:.1f} px; calibrate the rig again{}",
        verdict.row_offset_px,
        by_frame_.size() < 5 ? ", unless they do not expose together, which so few frames cannot show" : "");
  }
  return verdict;
}

}  // namespace vestige::slam
