#pragma once

#include "host/plan/view/point_visibility.h"

#include "host/plan/view/view_score.h"

namespace vestige::plan {

/// How many points of a target are enough to plan with.
constexpr std::size_t kPlannedPoints = 5000;

/// One flag for each point of a search.
using Shown = std::vector<std::uint8_t>;

/// Which of the points a photo shows, by a ray to each. `hidden` gets those that only something in the way keeps out.
Shown points_shown(const std::vector<Surfel>& points, const Pose& world_from_camera, const ViewOptions& options,
                   const Visibility& visibility, std::vector<Sight>* hidden = nullptr);

double share_of(const Shown& shown);
void unite(Shown& whole, const Shown& part);

struct Shot {
  View view;
  Shown shown;
};

struct Effort {
  int seeds_per_particle = 12;
  int iterations = 30;
};

/// Looks for single views of the points of a target that can be photographed.
class ViewSearch {
 public:
  /// The scene's airspace and sightlines may change between calls.
  ViewSearch(std::vector<Surfel> points, Scene scene, const ViewOptions& options, std::uint64_t seed);

  [[nodiscard]] const std::vector<Surfel>& points() const { return points_; }
  [[nodiscard]] const ViewOptions& options() const { return options_; }

  /// Sets what the calls below are after. Returns false if that is nothing.
  bool want(const Shown& covered, double gain_power = 1, bool for_relighting = false);

  /// A position where the vehicle cannot be scores -1.
  std::vector<View> score(const std::vector<Vector3>& positions_m);

  /// The best views that a swarm finds, the highest first, all with a score above 0. It also looks round `near_m`.
  std::vector<View> search(const Effort& effort, const std::optional<Vector3>& near_m = {});

  /// Views from positions that are known to have a wanted point in sight, aimed and scored as if nothing were in the
  /// way. They are for what the voxels hide and the exact rays do not.
  std::vector<View> last_resorts(std::size_t count);

  /// What a photo from there would show. Points that the voxels promise and the exact rays deny are wanted less
  /// afterwards, or the search would come back for them.
  Shot shoot(const View& view);

 private:
  [[nodiscard]] std::vector<View> usable(std::vector<View> views) const;
  std::vector<Vector3> draw_seeds(std::size_t count, const std::optional<Vector3>& near_m);

  std::vector<Surfel> points_;
  std::vector<Vector3> witnesses_m_;
  std::vector<float> trust_;
  std::vector<Sight> blocked_;  ///< Since the last wish. One cast finds those that the voxels had promised.
  Scene scene_;
  ViewOptions options_;
  kernels::Random random_;
  double farthest_m_;
  std::vector<int> wanted_;
  kernels::GpHyperparameters hyperparameters_{5, 0.5f, 0.2f};
  ViewScorer scorer_;
};

}  // namespace vestige::plan
