#include "host/link/preflight_rules.h"

#include <fmt/core.h>

#include <algorithm>

namespace vestige::link {
namespace {

using enum Finding::Severity;

constexpr double kAdvisedTimeoutS = 0.5;
constexpr int kExternalNavigation = 6;  // Among ArduPilot's sources.

bool has_bits(std::optional<double> value, int bits) {
  return value && (static_cast<int>(std::clamp(*value, -1e9, 1e9)) & bits) == bits;
}

const char* timeout_name(const AutopilotFacts& facts) { return facts.is_px4 ? "COM_OF_LOSS_T" : "GUID_TIMEOUT"; }

bool fuses_poses(const AutopilotFacts& facts) {
  return facts.is_px4 ? has_bits(facts.parameter("EKF2_EV_CTRL"), 1)
                      : facts.parameter("EK3_SRC1_POSXY") == kExternalNavigation;
}

bool needs_poses(const AutopilotFacts& facts) {
  const bool has_gps = facts.is_px4 && facts.parameter("EKF2_GPS_CTRL") != 0;
  return facts.by_laser && fuses_poses(facts) && !has_gps;
}

/// For servos, PX4 tells twice the true range, in degrees, and reports any angle as reached.
PitchRange gimbal_range(const AutopilotFacts& facts) {
  if (facts.is_px4) {
    const std::optional<double> range_deg = facts.parameter("MNT_RANGE_PITCH");
    const double middle_deg = -facts.parameter("MNT_OFF_PITCH").value_or(0);
    const bool has_servos = facts.parameter("MNT_MODE_OUT") == 0;
    if (facts.parameter("MNT_MODE_IN") != -1 && has_servos && range_deg)
      return {radians(middle_deg - *range_deg / 2), radians(middle_deg + *range_deg / 2)};
  } else {
    const std::optional<double> lowest_deg = facts.parameter("MNT1_PITCH_MIN");
    const std::optional<double> highest_deg = facts.parameter("MNT1_PITCH_MAX");
    if (facts.parameter("MNT1_TYPE") != 0 && lowest_deg && highest_deg)
      return {radians(*lowest_deg), radians(*highest_deg)};
  }
  return facts.told_gimbal.value_or(PitchRange{});
}

class Inspection {
 public:
  explicit Inspection(const AutopilotFacts& facts) : facts_(facts) {}

  std::vector<Finding> run(const PitchRange& needed) && {
    check_link();
    if (facts_.by_laser && !facts_.by_slam) check_laser();
    if (facts_.by_laser && facts_.is_px4) check_px4_estimator();
    if (facts_.by_laser && !facts_.is_px4) check_ardupilot_estimator();
    if (!facts_.by_laser) check_own_position();
    facts_.is_px4 ? check_px4_failsafes() : check_ardupilot_failsafes();
    check_gimbal(needed);
    check_payload();
    return std::move(findings_);
  }

 private:
  void add(Finding::Severity severity, const char* topic, std::string text) {
    findings_.push_back({severity, topic, std::move(text)});
  }

  /// If the autopilot has the parameter, and `is_wrong` holds for it.
  template <class Test>
  void flag(Finding::Severity severity, const char* topic, const std::string& name, Test is_wrong, double advised,
            std::string_view effect) {
    const std::optional<double> value = facts_.parameter(name);
    if (!value || !is_wrong(*value)) return;
    findings_.push_back({severity, topic,
                         fmt::format("{} is {:g}, so {}; set it to {:g}", name, *value, effect, advised), name, value,
                         advised});
  }

  void want(Finding::Severity severity, const char* topic, const std::string& name, double advised,
            std::string_view effect) {
    flag(
        severity, topic, name, [&](double value) { return value != advised; }, advised, effect);
  }

  void forbid(Finding::Severity severity, const char* topic, const std::string& name, std::vector<double> wrong,
              double advised, std::string_view effect) {
    flag(
        severity, topic, name, [&](double value) { return std::ranges::count(wrong, value) > 0; }, advised, effect);
  }

  /// A drone that has a position of its own can fly on that, with the laser only tying it to the site.
  [[nodiscard]] Finding::Severity unless_it_has_position() const { return facts_.has_position ? warning : error; }

  void check_link() {
    constexpr double kFewestHz = 4;
    constexpr double kEnoughHz = 10;
    if (!facts_.tells_parameters && facts_.signs_unchecked) {
      add(error, "link", "its autopilot signs its messages, and ignores ours; give its key with `signing_key`");
    } else if (!facts_.tells_parameters) {
      add(warning, "link",
          "its autopilot tells no parameters, so its settings are not checked, and its time-out is taken to be the "
          "default");
    }
    const double least_hz = facts_.has_position ? std::min(facts_.attitude_hz, facts_.position_hz) : facts_.attitude_hz;
    if (least_hz < kEnoughHz)
      add(least_hz < kFewestHz ? waiting : warning, "rate",
          fmt::format(
              "its attitude or position arrives at {:.0f} Hz, where 30 were asked for; raise the link's baud rate{}",
              least_hz, facts_.is_px4 ? " and its MAV_x_RATE" : ""));
    flag(
        warning, "time-out", timeout_name(facts_), [](double value) { return value > kAdvisedTimeoutS; },
        kAdvisedTimeoutS,
        "it would fly on for that many seconds without us, and is flown slowly towards obstacles, which costs battery");
    flag(
        warning, "time-out", timeout_name(facts_), [](double value) { return value < 0.29; }, kAdvisedTimeoutS,
        "a few lost messages would stop it");
  }

  void check_laser() {
    if (!facts_.has_scans && !facts_.scanner_state.empty()) {
      add(waiting, "laser", "no laser scans arrive: " + facts_.scanner_state);
    } else if (!facts_.has_scans) {
      add(waiting, "laser",
          fmt::format("no laser scans arrive, and its autopilot will send none: {}; connect the scanner to this "
                      "computer and give `lasers`, or choose another `locate`",
                      facts_.is_px4 ? "PX4 sends OBSTACLE_DISTANCE only in collision prevention under the sticks"
                                    : "ArduPilot never sends OBSTACLE_DISTANCE"));
    }
    if (!facts_.has_rangefinder)
      add(warning, "laser",
          "no rangefinder reports upwards or downwards, and upright walls alone do not fix its height");
  }

  void check_own_position() {
    if (facts_.has_position) return;
    add(waiting, "estimator",
        fuses_poses(facts_)
            ? "its autopilot has no valid position, and is set to take one from outside; `locate` laser sends one"
            : "its autopilot has no valid position; it needs a GPS fix or another source");
  }

  void check_px4_estimator() {
    constexpr int kPositionHeightAndYaw = 11;
    flag(
        fuses_poses(facts_) ? warning : unless_it_has_position(), "estimator", "EKF2_EV_CTRL",
        [](double value) { return !has_bits(value, kPositionHeightAndYaw); }, kPositionHeightAndYaw,
        "it does not take its position, height and yaw from the laser");
    if (!fuses_poses(facts_) && facts_.has_position) return;
    want(warning, "estimator", "EKF2_HGT_REF", 3, "its height drifts with another sensor");
    want(warning, "estimator", "EKF2_GPS_CTRL", 0, "a poor GPS fix can pull it away from the laser's pose");
    want(warning, "estimator", "EKF2_MAG_TYPE", 5, "a disturbed compass can pull it away from the laser's yaw");
    for (const char* name : {"EKF2_EV_POS_X", "EKF2_EV_POS_Y", "EKF2_EV_POS_Z"}) want_no_offset(name);
    if (!facts_.is_given_origin && !facts_.has_origin)
      add(warning, "estimator",
          "without an origin it refuses Hold, and is left in Position mode instead; give `origin`");
  }

  void check_ardupilot_estimator() {
    constexpr int kGps = 3;
    want(unless_it_has_position(), "estimator", "EK3_SRC1_POSXY", kExternalNavigation,
         "it does not take its position from the laser");
    if (!fuses_poses(facts_) && facts_.has_position) return;
    want(error, "estimator", "AHRS_EKF_TYPE", 3, "it does not use EKF3, which takes the laser's poses");
    forbid(error, "estimator", "VISO_TYPE", {0}, 1, "it drops the laser's poses");
    want(warning, "estimator", "EK3_SRC1_POSZ", kExternalNavigation, "its height drifts with another sensor");
    want(warning, "estimator", "EK3_SRC1_YAW", kExternalNavigation, "its yaw is not the laser's");
    for (const char* name : {"EK3_SRC1_VELXY", "EK3_SRC1_VELZ"})
      forbid(error, "estimator", name, {kGps}, 0, "it does not arm without GPS");
    for (const char* name : {"VISO_POS_X", "VISO_POS_Y", "VISO_POS_Z"}) want_no_offset(name);
    if (!facts_.is_given_origin && !facts_.has_origin && !facts_.has_position)
      add(error, "estimator", "without an origin it estimates no position; give `origin`, which may be rough");
  }

  void want_no_offset(const char* name) {
    want(warning, "estimator", name, 0, "it moves poses that are already those of its centre");
  }

  void check_px4_failsafes() {
    constexpr int kPosition = 0, kLand = 4, kHold = 5;
    const bool would_be_lost = needs_poses(facts_);
    forbid(error, "failsafe", "COM_OBL_RC_ACT", {1, 2, 3, 6, 7}, would_be_lost ? kLand : kHold,
           "it would drift, fly off or fall if our setpoints stopped");
    if (would_be_lost)
      forbid(warning, "failsafe", "COM_OBL_RC_ACT", {kPosition, kHold}, kLand,
             "without us it would try to hover with no position, and drift");
    forbid(warning, "failsafe", "NAV_RCL_ACT", {2}, 1, kReturns);
    forbid(warning, "failsafe", "NAV_DLL_ACT", {2}, 1, kReturns);
    forbid(warning, "failsafe", "COM_LOW_BAT_ACT", {1, 3}, 2, kReturns);
    flag(
        warning, "failsafe", "COM_RC_OVERRIDE", [](double value) { return !has_bits(value, 2); }, 3,
        "the pilot's sticks do not take over, and only the mode switch does");
  }

  void check_ardupilot_failsafes() {
    constexpr int kLoosePosition = 16, kLooseVelocity = 32;
    const double options = std::clamp(facts_.parameter("GUID_OPTIONS").value_or(0), 0.0, 1e9);
    want(error, "failsafe", "GUID_OPTIONS", static_cast<int>(options) & ~(kLoosePosition | kLooseVelocity),
         "it does not hold the positions that it is sent");
    forbid(warning, "failsafe", "FS_THR_ENABLE", {1, 2, 4, 6}, 3, kReturns);
    forbid(warning, "failsafe", "FS_GCS_ENABLE", {1, 2, 3, 6}, 5, kReturns);
    for (const char* name : {"BATT_FS_LOW_ACT", "BATT_FS_CRT_ACT"})
      forbid(warning, "failsafe", name, {2, 3, 6}, 1, kReturns);
    forbid(warning, "failsafe", "FS_EKF_ACTION", {0, 2}, 1, "it would drift, and not land, if its estimator failed");
  }

  void check_gimbal(const PitchRange& needed) {
    constexpr double kLeewayRad = radians(0.5);
    if (facts_.is_px4)
      forbid(error, "gimbal", "MNT_MODE_IN", {1, 2, 3}, 4, "its gimbal does not obey the gimbal manager's messages");
    const PitchRange range = gimbal_range(facts_);
    const bool is_too_high = std::isfinite(needed.highest_rad) && needed.highest_rad > range.highest_rad + kLeewayRad;
    const bool is_too_low = std::isfinite(needed.lowest_rad) && needed.lowest_rad < range.lowest_rad - kLeewayRad;
    if (is_too_high || is_too_low) {
      const char* name = is_too_high ? "MNT1_PITCH_MAX" : "MNT1_PITCH_MIN";
      add(error, "gimbal",
          fmt::format("the plan pitches its gimbal from {:.0f} to {:.0f} degrees, but its limits are {:.0f} and "
                      "{:.0f}; widen {} if the gimbal can, or plan within them",
                      degrees(needed.lowest_rad), degrees(needed.highest_rad), degrees(range.lowest_rad),
                      degrees(range.highest_rad), facts_.is_px4 ? "MNT_RANGE_PITCH" : name));
    }
    if (!facts_.has_gimbal)
      add(warning, "gimbal",
          fmt::format("no gimbal reports, so nothing shows that it is aimed; see {}",
                      facts_.is_px4 ? "MNT_MODE_IN and MNT_MODE_OUT" : "MNT1_TYPE"));
  }

  void check_payload() {
    using Kind = LampWiring::Kind;
    const char* trigger = facts_.is_px4 ? "TRIG_MODE" : "CAM1_TYPE";
    if (facts_.needs_trigger && !facts_.has_camera && facts_.parameter(trigger) == 0)
      add(error, "camera",
          fmt::format("{} is 0 and no MAVLink camera is heard, so nothing would release the shutter; set it for your "
                      "camera's wiring, or give a video as `camera`",
                      trigger));
    if (facts_.lamp == Kind::illuminator && !facts_.has_illuminator)
      add(waiting, "lamp", "no MAVLink illuminator is heard");
    if (facts_.is_px4 ? facts_.lamp == Kind::relay || facts_.lamp == Kind::servo : facts_.lamp == Kind::actuator)
      add(error, "lamp", "`lamp` is wired for the other autopilot: PX4 has actuators, and ArduPilot relays and servos");
  }

  static constexpr const char* kReturns =
      "that failsafe climbs and flies straight home, through whatever is in the way";

  const AutopilotFacts& facts_;
  std::vector<Finding> findings_;
};

}  // namespace

VehicleLimits limits_of(const AutopilotFacts& facts) {
  constexpr double kLagS = 0.5;  // Of the link, and until braking has built up.
  constexpr double kBrakingMps2 = 1.5;
  const double timeout_s = facts.parameter(timeout_name(facts)).value_or(facts.is_px4 ? 1 : 3);
  return {std::max(timeout_s, 0.0) + kLagS, kBrakingMps2, gimbal_range(facts), needs_poses(facts)};
}

std::vector<Finding> findings_of(const AutopilotFacts& facts, const PitchRange& needed) {
  return Inspection(facts).run(needed);
}

}  // namespace vestige::link
