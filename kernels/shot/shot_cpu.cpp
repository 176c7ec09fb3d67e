#include <algorithm>

#include "kernels/runtime/one_lane.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"
#include "kernels/shot/shot.h"

namespace vestige::kernels::one_lane {
namespace {

#include "kernels/shot/facing_points.inl"

#include "kernels/shot/framing.inl"

struct OneThread {
  static constexpr int kStride = 1;
  int first = 0;

  static float sum(float value) { return value; }
  static float least(float value) { return value; }
  static float most(float value) { return value; }
};

/// The rays and the GP, which are most of the work, go through those families' vectorised paths.
class CpuShotScorer final : public ShotScorer {
 public:
  CpuShotScorer(ShotTarget target, const ShotRules& rules)
      : lists_(std::move(target)),
        target_{lists_.position_m.view(),  lists_.normal.view(),       lists_.wanted.data(),
                lists_.thickness_m.data(), lists_.is_two_sided.data(), static_cast<int>(lists_.wanted.size())},
        rules_(rules),
        gp_(make_cpu_gp_solver(lists_.position_m)) {}

  void score(Raycaster& scene, const Points& positions_m, const GpHyperparameters& hyperparameters,
             std::vector<ShotScore>& scores) override {
    const Profiled profiled(Work::kernels);
    const std::size_t views = positions_m.size();
    points_.resize(std::max(points_.size(), views * target_.count));
    values_.resize(points_.size() * FacingPoints::kFields);
    counts_.resize(views);
    parallel_each(views, [&](std::size_t view) {
      counts_[view] = find_facing_points(splat(positions_m[view]), facing_points_of(view));
    });
    cast_rays(scene, positions_m);
    gp_->posterior_means(swarm_, hyperparameters, means_);
    scores.resize(views);
    parallel_each(views, [&](std::size_t view) {
      scores[view] = frame_shot(OneThread{}, rules_, facing_points_of(view), counts_[view], priors_[view],
                                means_.data() + view * target_.count);
    });
  }

  GpSwarm last_samples() override { return swarm_; }

 private:
  FacingPoints facing_points_of(std::size_t view) { return {values_.data(), points_.data(), target_.count, view}; }

  [[nodiscard]] int find_facing_points(Real3 eye_m, const FacingPoints& facing_points) const {
    int count = 0;
    for (int point = 0; point < target_.count; ++point) {
      const LineOfSight line(target_, rules_, eye_m, point);
      if (line.is_too_near) return 0;
      if (line.counts) line.keep(target_, point, facing_points, count++);
    }
    return count;
  }

  void cast_rays(Raycaster& scene, const Points& positions_m) {
    rays_.clear();
    for (std::size_t view = 0; view < counts_.size(); ++view) {
      const FacingPoints facing_points = facing_points_of(view);
      for (int i = 0; i < min(counts_[view], rules_.rays); ++i) {
        const Real3 direction = facing_points.direction(i);
        rays_.push_back(positions_m[view], {direction.x, direction.y, direction.z},
                        ray_length_m(target_, facing_points, i));
      }
    }
    scene.cast(rays_, hits_);
    swarm_.clear();
    priors_.resize(counts_.size());
    for (std::size_t view = 0, ray = 0; view < counts_.size(); ++view) {
      const FacingPoints facing_points = facing_points_of(view);
      const int rays = min(counts_[view], rules_.rays);
      int open = 0;
      for (int i = 0; i < rays; ++i) {
        const int is_open = hits_.kind[ray++] == kHitNothing ? 1 : 0;
        facing_points.at(FacingPoints::kVisible, i) = to_real(is_open);
        open += is_open;
      }
      priors_[view] = to_real(open) / to_real(max(rays, 1));
      for (int i = 0; i < samples_of(counts_[view], rays, open); ++i)
        swarm_.add_sample(target_.position_m[facing_points.points[i]],
                          facing_points.at(FacingPoints::kVisible, i) - priors_[view]);
      swarm_.end_view();
    }
  }

  ShotTarget lists_;
  TargetView target_;
  ShotRules rules_;
  std::unique_ptr<GpSolver> gp_;
  std::vector<float> values_, priors_, means_;
  std::vector<std::int32_t> points_, counts_;
  Rays rays_;
  RayHits hits_;
  GpSwarm swarm_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::ShotScorer> vestige::kernels::make_cpu_shot_scorer(const ShotTarget& target,
                                                                                     const ShotRules& rules) {
  check_shot_setup(target, rules);
  return std::make_unique<one_lane::CpuShotScorer>(target, rules);
}
