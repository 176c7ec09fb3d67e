#include "host/locate/monte_carlo.h"

#include <algorithm>
#include <utility>

namespace vestige::locate {
namespace {

constexpr double kGoodFit = 0.6;
constexpr double kTellingFit = 0.7;
constexpr int kScansToDecide = 3;
constexpr std::size_t kFewestBeams = 12;

/// Gershgorin's bound on the largest.
double deviation_m(const PoseBelief& belief) {
  return std::sqrt(belief.covariance.topLeftCorner<3, 3>().cwiseAbs().rowwise().sum().maxCoeff());
}

/// How much worse a pose must fit to be ruled out. Where the best leaves little unexplained, little is telling.
double clear_lead(double best_fit) { return std::min(0.06, 0.015 + 0.3 * (1 - best_fit)); }

/// Systematic resampling.
std::vector<LevelPose> resampled(const std::vector<LevelPose>& particles, const float* misfits_m2, std::size_t count,
                                 kernels::Random& random) {
  constexpr double kDeviationM = 0.1;
  const float least_m2 = *std::min_element(misfits_m2, misfits_m2 + particles.size());
  std::vector<double> sums(particles.size());
  double sum = 0;
  for (std::size_t i = 0; i < sums.size(); ++i)
    sums[i] = sum += std::exp((least_m2 - misfits_m2[i]) / (2 * kDeviationM * kDeviationM));
  std::vector<LevelPose> drawn(count);
  const double first = random.uniform();
  for (std::size_t i = 0, source = 0; i < count; ++i) {
    while (source + 1 < sums.size() &&
           sums[source] < sum * (static_cast<double>(i) + first) / static_cast<double>(count))
      ++source;
    drawn[i] = particles[source];
  }
  return drawn;
}

}  // namespace

MonteCarloLocalizer::MonteCarloLocalizer(LocatorMap& map, MonteCarloOptions options, std::uint64_t seed)
    : map_(map), options_(std::move(options)), random_(seed) {}

/// Half of the particles descend from the last ones, and half are drawn about where ICP ended.
void MonteCarloLocalizer::predict(const LevelPose& motion, double elapsed_s) {
  constexpr double kDriftRadPerM = 0.25;
  const double root_s = std::sqrt(std::clamp(elapsed_s, 0.05, 5.0));
  const double moved_m = motion.position_m.norm();
  const double error_m = options_.drift_m * root_s + options_.odometry_error * moved_m;
  const double error_rad =
      kDriftRadPerM * options_.drift_m * root_s + options_.odometry_error * (std::abs(motion.yaw_rad) + 0.4 * moved_m);
  const Eigen::Vector4d errors(error_m, error_m, map_.is_flat() ? 0 : error_m, error_rad);
  const auto count = static_cast<std::size_t>(std::clamp(2e6 * error_m * error_m * error_rad, 128.0, 4096.0));
  for (Mode& mode : modes_) {
    const Eigen::Vector4d deviations = (errors.cwiseAbs2() + mode.belief.covariance.diagonal()).cwiseSqrt();
    const Vector3 step_m = mode.belief.mean.turn(motion.position_m);
    Eigen::Matrix4d slope = Eigen::Matrix4d::Identity();
    slope(0, 3) = -step_m.y();
    slope(1, 3) = step_m.x();
    mode.belief = {mode.belief.mean * motion, slope * mode.belief.covariance * slope.transpose()};
    mode.belief.covariance.diagonal() += errors.cwiseAbs2();
    std::vector<LevelPose> moved(count, mode.belief.mean);
    for (std::size_t i = 1; i < count; ++i) {
      // A few go three times as far, for the slip that the odometry's figure does not cover.
      moved[i] = i % 2 == 0 ? jittered(mode.belief.mean, deviations * (i % 8 == 0 ? 3 : 1), random_)
                            : jittered(mode.particles[i * mode.particles.size() / count] * motion, errors, random_);
    }
    mode.particles = std::move(moved);
  }
}

void MonteCarloLocalizer::correct(const LaserScan& scan) {
  constexpr float kTieM2 = 0.02f;
  std::vector<LevelPose> all;
  for (const Mode& mode : modes_) all.insert(all.end(), mode.particles.begin(), mode.particles.end());
  const float* misfits_m2 = map_.misfits_m2(all, weighted_beams(scan, 64), 0.3).data();
  const std::vector<kernels::BeamEnd> beams = weighted_beams(scan, 180);
  for (Mode& mode : modes_) {
    const float* best = std::min_element(misfits_m2, misfits_m2 + mode.particles.size());
    if (*best + kTieM2 > *misfits_m2) best = misfits_m2;
    const ScanFit fit = map_.fit(beams, mode.particles[best - misfits_m2], mode.belief);
    mode.belief = fit.belief;
    mode.fit = scan.ends_m.size() < kFewestBeams ? 0 : fit.share;
    mode.mean_fit += (mode.fit - mode.mean_fit) / std::min(++mode.scans, 5);
    const std::size_t count = mode.particles.size();
    mode.particles = resampled(mode.particles, misfits_m2, count / 2, random_);
    misfits_m2 += count;
  }
}

void MonteCarloLocalizer::add_hypotheses(const std::vector<ScanFit>& places) {
  for (const ScanFit& place : places) modes_.push_back({place.belief, {place.belief.mean}, place.share, place.share});
  prune();
}

/// One scan may fit a wrong pose best, so the young must be farther behind to go.
void MonteCarloLocalizer::prune() {
  std::ranges::stable_sort(modes_, std::greater(), &Mode::mean_fit);
  std::vector<Mode> kept;
  for (Mode& mode : modes_) {
    const auto twin = std::ranges::find_if(
        kept, [&](const Mode& other) { return is_same_pose(mode.belief.mean, other.belief.mean); });
    const int scans = kept.empty() ? 1 : std::min({mode.scans, kept[0].scans, kScansToDecide});
    if (twin != kept.end())
      twin->scans = std::max(twin->scans, mode.scans);
    else if (kept.empty() || mode.mean_fit > kept[0].mean_fit - clear_lead(kept[0].mean_fit) * kScansToDecide / scans)
      kept.push_back(std::move(mode));
  }
  modes_ = std::move(kept);
}

void MonteCarloLocalizer::decide(const LaserScan& scan, bool may_search) {
  if (fix_ == Fix::tracking) {
    // A scan that meets nothing, as when the drone tilts for a moment, says less against the pose than one that
    // misfits.
    constexpr int kEmptyScansPerPoor = 3;
    const int doubt = scan.ends_m.size() < kFewestBeams ? 1 : kEmptyScansPerPoor;
    doubt_ = modes_[0].fit < kPoorFit ? doubt_ + doubt : 0;
    if (doubt_ >= kScansToDecide * kEmptyScansPerPoor || deviation_m(modes_[0].belief) > options_.largest_deviation_m)
      fix_ = Fix::lost;
    return;
  }
  if (scan.ends_m.size() < kFewestBeams) return;
  const auto is_decided = [&] {
    // In a room that the map lacks, another like it may fit for a few scans.
    const bool has_hint = options_.start.has_value();
    return modes_.size() == 1 && modes_[0].scans >= (has_hint ? 1 : 2 * kScansToDecide) &&
           std::min(modes_[0].fit, modes_[0].mean_fit) >= (has_hint ? kGoodFit : kTellingFit) &&
           deviation_m(modes_[0].belief) < options_.largest_deviation_m;
  };
  if (may_search && (modes_.empty() || modes_[0].mean_fit < kGoodFit)) {
    add_hypotheses(search_poses(map_, scan, options_.start, random_));
  } else if (may_search && is_decided()) {
    // The right pose may never have been among them.
    std::vector<ScanFit> rivals = search_poses(map_, scan, options_.start, random_);
    std::erase_if(rivals,
                  [&](const ScanFit& rival) { return rival.share < modes_[0].fit + clear_lead(modes_[0].fit) / 3; });
    add_hypotheses(rivals);
  }
  if (!is_decided()) return;
  fix_ = Fix::tracking;
  doubt_ = 0;
  options_.start.reset();
}

LocatedScan MonteCarloLocalizer::update(const LaserScan& scan, bool may_search) {
  if (last_odometry_) {
    LevelPose motion = last_odometry_->inverse() * scan.odometry;
    if (map_.is_flat()) motion.position_m.z() = 0;
    if (std::optional<RoughPose>& rough = options_.start) {
      if (rough->yaw_rad) {
        const LevelPose moved = LevelPose{rough->position_m, *rough->yaw_rad} * motion;
        rough = {moved.position_m, moved.yaw_rad, rough->spread_m};
      }
      rough->spread_m += motion.position_m.norm() * (rough->yaw_rad ? 0.5 : 1);
    }
    predict(motion, scan.time_s - last_time_s_);
    if (!modes_.empty()) correct(scan);
    prune();
  }
  last_odometry_ = scan.odometry;
  last_time_s_ = scan.time_s;
  decide(scan, may_search);
  if (modes_.empty()) return {scan.time_s, fix_};
  return {scan.time_s, fix_, modes_[0].belief.mean, modes_[0].fit, deviation_m(modes_[0].belief)};
}

}  // namespace vestige::locate
