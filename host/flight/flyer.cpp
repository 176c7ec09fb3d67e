#include "host/flight/flyer.h"

namespace vestige::flight {
namespace {

Aim within(Aim aim, const PitchRange& range) {
  aim.pitch_rad = std::min(std::max(aim.pitch_rad, range.lowest_rad), range.highest_rad);
  return aim;
}

}  // namespace

Aim Flyer::wanted_aim() const {
  return within(Aim::along(aim_m - navigator.position_m()), navigator.telemetry().limits.gimbal);
}

void Flyer::look(double now_s, const std::vector<Presence>& others) {
  constexpr double kIdlePeriodS = 0.35, kOldestScanS = 0.5;
  if (!lookout) return;
  std::optional<RangeFrame> taken = sensor != nullptr ? sensor->take(now_s) : std::nullopt;
  if (taken && !navigator.history().reaches_back_to(taken->time_s)) taken.reset();
  if (taken) frame = taken;
  const std::optional<LaserScan>& scan = navigator.scan();
  const bool is_needed = control() == Control::taking || control() == Control::ours ||
                         (control() == Control::not_yet && (is_alert || now_s > looked_s + kIdlePeriodS));
  if (is_needed && navigator.doubt().empty() && (sensor != nullptr ? taken.has_value() : scan.has_value())) {
    looked_s = now_s;
    // A scan's stamp may be by a clock of its own.
    const double time_s =
        taken ? taken->time_s : (std::abs(now_s - scan->time_s) < kOldestScanS ? scan->time_s : now_s);
    std::vector<Vector3> others_m;
    others_m.reserve(others.size());
    for (const Presence& other : others)
      others_m.emplace_back(other.site_from_payload.translation() - other.velocity_mps * (now_s - time_s));
    std::function<Beams(BeamFinder&)> find;
    if (taken) {
      find = [one = *taken, poses = navigator.history(), pitches = navigator.telemetry().limits.gimbal](
                 BeamFinder& finder) { return finder.beams_of(one.read(), one.time_s, poses, pitches); };
    } else {
      find = [one = *scan, pose = navigator.site_from_scan()](BeamFinder& finder) {
        return finder.beams_of(one, pose);
      };
    }
    lookout->look(time_s, std::move(find), std::move(others_m));
  }
  surroundings = lookout->surroundings();
}

double Flyer::blind_s(double now_s) const {
  constexpr double kOldestS = 0.75;  // Five frames a second, and the time to carry and to map one.
  return surroundings ? std::max(0.0, now_s - surroundings->time_s - kOldestS) : 0;
}

Vector3 Flyer::point_to_face_m(const Motion& motion) const {
  constexpr double kNearM = 0.3, kFarM = 100;
  constexpr std::size_t kStepsAhead = 12;
  if (keeps_direction) return aim_m + motion.position_m - controller->goal_m();
  if (!faces_way || !surroundings || !surroundings->regard.must_face ||
      (controller->left_m() < kNearM && (controller->goal_m() - motion.position_m).norm() < kNearM / 6))
    return aim_m;
  const std::vector<Vector3>& prediction_m = controller->prediction_m();
  Vector3 way_m = prediction_m[std::min(kStepsAhead, prediction_m.size() - 1)] - motion.position_m;
  if (way_m.norm() < kNearM) way_m = controller->along_path(controller->progress_m() + 1) - motion.position_m;
  // What is left of the way has been seen, unless the drone is at rest for want of that.
  if (controller->left_m() < kNearM &&
      surroundings->seen_speed(motion.position_m, way_m.normalized(), controller->drone()).speed_mps > 0.1)
    return aim_m;
  return motion.position_m + kFarM * way_m.normalized();
}

Command Flyer::steer(const MovingHazards& hazards) {
  Command command;
  if (auto* wheels = dynamic_cast<WheelController*>(controller.get())) {
    command.twist = wheels->step(navigator.site_from_vehicle(), aim_m, hazards);
    command.setpoint = {{navigator.position_m()}, told_aim = wanted_aim()};
  } else {
    const Motion motion =
        dynamic_cast<MppiController&>(*controller).step(navigator.position_m(), navigator.velocity_mps(), hazards);
    // The prediction is the setpoint's, but the gimbal looks from where the drone has drifted to.
    const Vector3 target_m = point_to_face_m(motion) - (navigator.position_m() - motion.position_m);
    const std::vector<Vector3>& ahead_m = controller->prediction_m();
    told_aim = within(
        keeps_direction ? gimbal.value().step({motion.position_m}, target_m) : gimbal.value().step(ahead_m, target_m),
        navigator.telemetry().limits.gimbal);
    command.setpoint = {motion, told_aim};
  }
  if (controller->is_giving_way()) gave_way_s += kControlPeriodS;
  return command;
}

}  // namespace vestige::flight
