#include "host/scan/texture_match.h"

#include "host/scan/pattern_search.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

struct TextureScore {
  double correlation = 0;
  double points = 0;

  /// In standard deviations of what unrelated noise would give.
  [[nodiscard]] double significance() const { return correlation * std::sqrt(points); }
};

/// Some of the source's points, to be compared with the target at many poses.
class TextureProbe {
 public:
  /// Of the `part`th of `parts` stretches of the scan.
  TextureProbe(const PreparedScan& source, const PreparedScan& target, std::size_t most, std::size_t part = 0,
               std::size_t parts = 1)
      : target_(target) {
    const std::size_t size = source.fine_m.size() / parts;
    const std::size_t stride = size / most + 1;
    for (std::size_t i = 0; i < size / stride; ++i) {
      const std::size_t point = part * size + i * stride + kernels::mix_bits(i) % stride;
      points_m_.push_back(kernels::to_vector(source.fine_m[point]));
      values_.push_back(source.texture()[point]);
    }
  }

  /// The target's texture is interpolated between its `neighbours` nearest points.
  [[nodiscard]] std::vector<TextureScore> scores_at(const std::vector<Pose>& poses, int neighbours) const {
    constexpr double kFewestPoints = 50;
    const auto reach_m = static_cast<float>(0.7 * target_.coarse_voxel_m);
    kernels::Points moved_m;
    for (const Pose& pose : poses) {
      for (const Vector3& point_m : points_m_) moved_m.push_back(kernels::to_float3(pose * point_m));
    }
    kernels::Neighbours near;
    target_.index[PreparedScan::kFine]->find_nearest(moved_m, neighbours, reach_m, near);
    const std::vector<float>& texture = target_.texture();
    std::vector<TextureScore> scores;
    for (std::size_t query = 0; scores.size() < poses.size();) {
      Eigen::Array4d sums = Eigen::Array4d::Zero();
      for (const float own : values_) {
        const std::size_t first = query++ * neighbours;
        if (near.index[first + neighbours - 1] < 0) continue;
        // A weight that ends at the last neighbour keeps the score continuous as neighbours come and go.
        const float last_m2 = neighbours > 1 ? near.squared_distance_m2[first + neighbours - 1] : reach_m * reach_m;
        Eigen::Array2f mean(0, 1e-30f);
        for (std::size_t k = first; k < first + neighbours; ++k)
          mean += Eigen::Array2f(texture[near.index[k]], 1) *
                  std::pow(1 - near.squared_distance_m2[k] / (last_m2 + 1e-12f), 2.0f);
        const double theirs = mean[0] / mean[1];
        sums += Eigen::Array4d(own * theirs, own * own, theirs * theirs, 1);
      }
      scores.push_back({sums[3] < kFewestPoints ? 0 : sums[0] / std::sqrt(sums[1] * sums[2] + 1e-30), sums[3]});
    }
    return scores;
  }

 private:
  const PreparedScan& target_;
  std::vector<Vector3> points_m_;
  std::vector<float> values_;
};

/// The poses along the degenerate directions. A coordinate is about how far it moves the overlap.
class FreePoses {
 public:
  FreePoses(Pose start, const Degeneracy& degeneracy) : start_(std::move(start)), directions_(degeneracy.directions) {
    for (const DegenerateDirection& free : directions_) {
      const Twist turn = (Twist() << free.direction, free.through_m.cross(free.direction)).finished();
      levers_m_.push_back(free.is_turn ? std::sqrt(turn.dot(degeneracy.locked * turn)) : 1);
    }
  }

  [[nodiscard]] int dimensions() const { return static_cast<int>(directions_.size()); }

  [[nodiscard]] Pose at(const Vector3& place_m) const {
    Pose pose = start_;
    for (int i = 0; i < dimensions(); ++i) {
      const auto& [is_turn, direction, through_m] = directions_[i];
      const Pose motion = is_turn ? Eigen::Translation3d(through_m) *
                                        Eigen::AngleAxisd(place_m[i] / levers_m_[i], direction) *
                                        Eigen::Translation3d(-through_m)
                                  : Pose(Eigen::Translation3d(place_m[i] * direction));
      pose = motion * pose;
    }
    return pose;
  }

  /// Of `step_m`, out to `reach_m` or as far as a bounded number of places allows.
  [[nodiscard]] std::vector<Vector3> grid(double step_m, double reach_m) const {
    const double most_steps = std::array{1000, 70, 13}.at(dimensions() - 1);
    std::vector<Vector3> places_m = {Vector3::Zero()};
    for (int i = 0; i < dimensions(); ++i) {
      const double own_reach_m = directions_[i].is_turn ? std::min(reach_m, 3 * levers_m_[i]) : reach_m;
      const auto steps = static_cast<int>(std::min(own_reach_m / step_m, most_steps));
      for (const Vector3& place_m : std::exchange(places_m, {})) {
        for (int step = -steps; step <= steps; ++step)
          places_m.emplace_back(place_m + Vector3::Unit(i) * step * step_m);
      }
    }
    return places_m;
  }

 private:
  Pose start_;
  std::vector<DegenerateDirection> directions_;
  std::vector<double> levers_m_;
};

std::optional<Vector3> clear_peak(const TextureProbe& probe, const FreePoses& free,
                                  const std::vector<Vector3>& places_m, double peak_radius_m) {
  constexpr std::size_t kPosesPerBatch = 256;
  constexpr double kLeastSignificance = 7;
  constexpr double kMostOfRival = 0.7;
  std::vector<double> scores;
  while (scores.size() < places_m.size()) {
    std::vector<Pose> poses;
    for (std::size_t i = scores.size(); i < places_m.size() && poses.size() < kPosesPerBatch; ++i)
      poses.push_back(free.at(places_m[i]));
    for (const TextureScore& score : probe.scores_at(poses, 1)) scores.push_back(score.significance());
  }
  const std::size_t best = std::ranges::max_element(scores) - scores.begin();
  // What does not change along the free motions, such as a painted line, says nothing of them.
  const double usual = std::max(kernels::median(scores), 0.0);
  double rival = usual;
  for (std::size_t i = 0; i < scores.size(); ++i) {
    if ((places_m[i] - places_m[best]).norm() > peak_radius_m) rival = std::max(rival, scores[i]);
  }
  const bool is_clear =
      scores[best] - usual >= kLeastSignificance && rival - usual <= kMostOfRival * (scores[best] - usual);
  return is_clear ? std::optional(places_m[best]) : std::nullopt;
}

bool have_textures(const PreparedScan& source, const PreparedScan& target) {
  return !source.fine_brightness.empty() && !target.fine_brightness.empty();
}

constexpr int kInterpolated = 6;

}  // namespace

double texture_correlation(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source) {
  if (!have_textures(source, target)) return 0;
  const TextureScore score = TextureProbe(source, target, 4000).scores_at({target_from_source}, kInterpolated)[0];
  return std::abs(score.significance()) < 6 ? 0 : score.correlation;
}

std::optional<TextureFit> slide_to_texture(const PreparedScan& source, const PreparedScan& target,
                                           const Pose& target_from_source, const Degeneracy& degeneracy,
                                           double reach_m) {
  constexpr std::size_t kParts = 4;
  constexpr double kLeastCorrelation = 0.3;
  const FreePoses free(target_from_source, degeneracy);
  if (!have_textures(source, target) || free.dimensions() == 0 || free.dimensions() > 3) return std::nullopt;
  const bool is_line = free.dimensions() == 1;
  const double step_m = target.voxel_m(is_line ? PreparedScan::kFine : PreparedScan::kMedium);
  const auto peak_m = clear_peak(TextureProbe(source, target, is_line ? 3000 : 700), free, free.grid(step_m, reach_m),
                                 2 * target.coarse_voxel_m);
  if (!peak_m) return std::nullopt;
  const auto refined = [&](const TextureProbe& probe, const Vector3& from_m) {
    return maximise_near(
        from_m, free.dimensions(), step_m / 2, 0.003 * target.coarse_voxel_m,
        [&](const Vector3& place_m) { return probe.scores_at({free.at(place_m)}, kInterpolated)[0].correlation; });
  };
  const Vector3 best_m = refined(TextureProbe(source, target, 12'000), *peak_m);
  if (texture_correlation(source, target, free.at(best_m)) < kLeastCorrelation) return std::nullopt;
  // The scatter between parts of the scan gives the uncertainty, but for the error that they share.
  double variance_m2 = std::pow(0.025 * target.coarse_voxel_m, 2);
  for (std::size_t part = 0; part < kParts; ++part)
    variance_m2 += (refined(TextureProbe(source, target, 3000, part, kParts), best_m) - best_m).squaredNorm() /
                   (kParts * (kParts - 1));
  return TextureFit{free.at(best_m), std::sqrt(variance_m2)};
}

}  // namespace vestige::scan
