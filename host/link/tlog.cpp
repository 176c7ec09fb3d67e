#include <algorithm>

#include "host/link/mavlink_team.h"
#include "host/link/modes.h"
#include "host/link/sensors.h"

namespace vestige {

link::LoggedScans link::scans_in_tlog(const std::filesystem::path& file, std::optional<int> system,
                                      const SensorMounts& mounts) {
  std::map<int, Sensors> sensors;
  std::vector<LaserScan> scans;
  bool was_sent_poses = false;
  io::read_tlog(file, [&](double time_s, const io::Message& message) {
    if (system && *system != message.sysid) return;
    Sensors& own = sensors.try_emplace(message.sysid, mounts, std::nullopt).first->second;
    own.read(message, time_s);
    was_sent_poses =
        was_sent_poses || (message.msgid == MAVLINK_MSG_ID_ODOMETRY && message.compid != MAV_COMP_ID_AUTOPILOT1);
    if (std::optional<LaserScan> scan = own.take_scan()) {
      scans.push_back(std::move(*scan));
      system = message.sysid;
    }
  });
  if (scans.empty()) fail(file, "holds no laser scans of that vehicle: they take OBSTACLE_DISTANCE and ATTITUDE");
  return {std::move(scans), was_sent_poses};
}

TlogSummary summarize_tlog(const std::filesystem::path& file) {
  TlogSummary summary;
  std::map<std::uint32_t, int> counts;
  std::map<int, TlogVehicle> vehicles;
  std::map<int, Vector3> last_m;
  double first_s = 0;
  const io::TlogDamage damage = io::read_tlog(file, [&](double time_s, const io::Message& message) {
    if (summary.frames++ == 0) first_s = time_s;
    summary.duration_s = time_s - first_s;
    ++counts[message.msgid];
    TlogVehicle& vehicle = vehicles[message.sysid];
    if (message.msgid == MAVLINK_MSG_ID_LOCAL_POSITION_NED) {
      const auto local = io::payload_of(message, mavlink_msg_local_position_ned_decode);
      const Vector3 at_m(local.x, local.y, local.z);
      if (!at_m.allFinite()) return;
      if (vehicle.positions++ > 0) vehicle.path_m += (at_m - last_m.at(message.sysid)).norm();
      last_m.insert_or_assign(message.sysid, at_m);
    }
    if (message.msgid != MAVLINK_MSG_ID_HEARTBEAT) return;
    const auto heartbeat = io::payload_of(message, mavlink_msg_heartbeat_decode);
    if (!link::is_from_autopilot(heartbeat)) return;
    vehicle.system = message.sysid;
    vehicle.autopilot = link::autopilot_name(heartbeat);
    vehicle.armed = vehicle.armed || (heartbeat.base_mode & MAV_MODE_FLAG_SAFETY_ARMED) != 0;
    if (const std::string mode = link::mode_name(heartbeat); vehicle.modes.empty() || vehicle.modes.back() != mode)
      vehicle.modes.push_back(mode);
  });
  summary.bad_frames = damage.bad_frames;
  summary.skipped_bytes = damage.skipped_bytes;
  for (const auto& [id, count] : counts) summary.messages[io::message_name(id)] = count;
  for (const auto& [system, vehicle] : vehicles) {
    if (!vehicle.modes.empty()) summary.vehicles.push_back(vehicle);
  }
  return summary;
}

}  // namespace vestige
