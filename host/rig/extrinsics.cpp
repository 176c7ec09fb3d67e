#include "host/rig/extrinsics.h"

#include <algorithm>
#include <map>

#include "kernels/runtime/median.h"
#include "vestige/error.h"

namespace vestige::rig {
namespace {

/// The rotations that leave the pattern as it was.
std::vector<Pose> symmetries_of(const Chessboard& board) {
  std::vector<Pose> symmetries;
  for (int turn_deg = 0; turn_deg < 360; turn_deg += board.columns == board.rows ? 90 : 180)
    symmetries.emplace_back(Eigen::AngleAxisd(radians(turn_deg), Vector3::UnitZ()));
  return symmetries;
}

std::vector<Vector2> reordered(const std::vector<Vector2>& corners_px, const std::vector<Vector3>& board_m,
                               const Pose& symmetry) {
  std::vector<Vector2> result(corners_px.size());
  for (std::size_t i = 0; i < board_m.size(); ++i) {
    const Vector3 wanted_m = symmetry * board_m[i];
    result[i] = corners_px[std::ranges::min_element(
                               board_m, {}, [&](const Vector3& at_m) { return (at_m - wanted_m).squaredNorm(); }) -
                           board_m.begin()];
  }
  return result;
}

class ExtrinsicInitialiser {
 public:
  ExtrinsicInitialiser(const std::vector<FittedCamera>& cameras, const Chessboard& board)
      : cameras_(cameras), symmetries_(symmetries_of(board)) {
    bundle.board_m = cameras[0].alone.bundle.board_m;
    for (std::size_t camera = 0; camera < cameras.size(); ++camera) {
      const Bundle& alone = cameras[camera].alone.bundle;
      bundle.cameras.push_back(alone.cameras[0]);
      for (const Observation& observation : alone.observations) {
        bundle.observations.push_back(
            {camera, cameras[camera].views[observation.view], observation.corners_px, observation.is_used});
        own_poses_.push_back(alone.camera_from_board(observation));
        has_pose_.resize(std::max(has_pose_.size(), bundle.observations.back().view + 1));
      }
    }
    bundle.rig_from_boards.resize(has_pose_.size(), Pose::Identity());
    std::vector<std::size_t> waiting(cameras.size());
    for (std::size_t i = 0; i < waiting.size(); ++i) waiting[i] = i;
    while (!waiting.empty()) {
      const std::size_t next =
          std::ranges::max(waiting, {}, [&](std::size_t camera) { return shared_by(camera).size(); });
      initialise(next);
      std::erase(waiting, next);
    }
  }

  Bundle bundle;

 private:
  [[nodiscard]] std::vector<std::size_t> shared_by(std::size_t camera) const {
    std::vector<std::size_t> shared;
    for (std::size_t i = 0; i < bundle.observations.size(); ++i) {
      const Observation& observation = bundle.observations[i];
      if (observation.camera == camera && observation.is_used && has_pose_[observation.view]) shared.push_back(i);
    }
    return shared;
  }

  /// The symmetry under which the board's known pose suits an observation best, and the error then as a share of the
  /// focal length.
  [[nodiscard]] std::pair<double, Pose> best_symmetry(const Observation& observation,
                                                      const Pose& camera_from_rig) const {
    const Lens& lens = bundle.cameras[observation.camera].lens;
    std::pair<double, Pose> best(INFINITY, Pose::Identity());
    for (const Pose& symmetry : symmetries_) {
      const double error_rad =
          reprojection_rms_px(lens, camera_from_rig * bundle.rig_from_boards[observation.view] * symmetry.inverse(),
                              bundle.board_m, observation.corners_px) /
          lens.focal_px.x();
      if (error_rad < best.first) best = {error_rad, symmetry};
    }
    return best;
  }

  /// Each shared view and symmetry gives a pose. Only the true one suits the other views too.
  [[nodiscard]] Pose agreed_pose(const std::vector<std::size_t>& shared) const {
    constexpr double kMostErrorRad = 0.1;
    constexpr double kCostOfTurning = 0.002;  // Where the views cannot tell, cameras are taken to be mounted alike.
    constexpr std::size_t kMostTried = 40;
    std::pair<double, Pose> best(INFINITY, Pose::Identity());
    for (std::size_t i = 0; i < shared.size(); i += shared.size() / kMostTried + 1) {
      for (const Pose& symmetry : symmetries_) {
        const Pose candidate =
            own_poses_[shared[i]] * symmetry * bundle.rig_from_boards[bundle.observations[shared[i]].view].inverse();
        double cost = kCostOfTurning * (3 - candidate.linear().trace());
        for (const std::size_t other : shared)
          cost += std::min(best_symmetry(bundle.observations[other], candidate).first, kMostErrorRad);
        if (cost < best.first) best = {cost, candidate};
      }
    }
    return best.second;
  }

  void initialise(std::size_t camera) {
    const std::vector<std::size_t> shared = shared_by(camera);
    if (camera > 0 && shared.empty()) {
      throw Error("camera " + cameras_[camera].name + " shares no view of the board with " + cameras_[0].name +
                  " or the cameras tied to it; give pictures of one moment the same number");
    }
    const Pose camera_from_rig = bundle.cameras[camera].camera_from_rig = agreed_pose(shared);
    for (std::size_t i = 0; i < bundle.observations.size(); ++i) {
      Observation& observation = bundle.observations[i];
      if (observation.camera != camera || !observation.is_used) continue;
      if (has_pose_[observation.view]) {
        observation.corners_px = reordered(observation.corners_px, bundle.board_m,
                                           best_symmetry(observation, camera_from_rig).second.inverse());
      } else {
        bundle.rig_from_boards[observation.view] = camera_from_rig.inverse() * own_poses_[i];
        has_pose_[observation.view] = true;
      }
    }
  }

  const std::vector<FittedCamera>& cameras_;
  std::vector<Pose> symmetries_;
  std::vector<Pose> own_poses_;  // camera_from_board of each observation, by its camera alone.
  std::vector<bool> has_pose_;
};

std::vector<int> cameras_in_each_view(const Bundle& bundle) {
  std::vector<int> counts(bundle.rig_from_boards.size());
  for (const Observation& observation : bundle.observations) counts[observation.view] += observation.is_used ? 1 : 0;
  return counts;
}

/// Only the worst of a view goes at a time, since it drags the others along. Returns whether any went.
bool drop_disagreeing(Bundle& bundle) {
  std::vector<double> limits_px(bundle.cameras.size());
  for (std::size_t camera = 0; camera < limits_px.size(); ++camera)
    limits_px[camera] = outlier_limit_px(shared_errors_px(bundle, camera));
  const std::vector<int> counts = cameras_in_each_view(bundle);
  std::map<std::size_t, std::pair<double, Observation*>> worst;
  for (Observation& observation : bundle.observations) {
    if (!observation.is_used || counts[observation.view] < 2) continue;
    const double excess = bundle.error_px(observation) / limits_px[observation.camera];
    if (excess > 1 && excess > worst[observation.view].first) worst[observation.view] = {excess, &observation};
  }
  for (const auto& [view, entry] : worst) entry.second->is_used = false;
  return !worst.empty();
}

}  // namespace

std::vector<double> shared_errors_px(const Bundle& bundle, std::size_t camera) {
  const std::vector<int> counts = cameras_in_each_view(bundle);
  std::vector<double> errors_px;
  for (const Observation& observation : bundle.observations) {
    if (observation.is_used && observation.camera == camera && counts[observation.view] > 1)
      errors_px.push_back(bundle.error_px(observation));
  }
  return errors_px;
}

bool disagrees(const Bundle& bundle, std::size_t camera, const IntrinsicFit& alone) {
  return kernels::median(shared_errors_px(bundle, camera)) > std::max(2 * alone.bundle.rms_px(0), 0.5);
}

Bundle calibrate_extrinsics(const std::vector<FittedCamera>& cameras, const Chessboard& board) {
  Bundle bundle = ExtrinsicInitialiser(cameras, board).bundle;
  if (cameras.size() == 1) return bundle;
  for (std::size_t iteration = 0; iteration < cameras.size(); ++iteration) {
    adjust(bundle, Loss::robust);
    if (!drop_disagreeing(bundle)) break;
  }
  adjust(bundle, Loss::squares);
  bool is_strained = false;
  for (std::size_t i = 0; i < cameras.size(); ++i) is_strained = is_strained || disagrees(bundle, i, cameras[i].alone);
  if (!is_strained) return bundle;
  for (std::size_t i = 0; i < cameras.size(); ++i) bundle.cameras[i].lens = cameras[i].alone.bundle.cameras[0].lens;
  adjust(bundle, Loss::squares, Lenses::held);
  return bundle;
}

}  // namespace vestige::rig
