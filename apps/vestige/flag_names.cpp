#include "apps/vestige/flag_names.h"

#include <algorithm>
#include <map>

#include "apps/vestige/command.h"

namespace vestige::app {
namespace {

using Names = std::map<std::string_view, std::string_view>;

/// Any other option's flag is its own name, with hyphens.
const Names& unlike_flags() {
  static const Names names = {
      {"adds_to_output", "--add"},
      {"assumes_free", "--assume-free"},
      {"battery_s", "--battery-min"},
      {"board.size_m", "--board-size-m"},
      {"camera_m", "--camera-at"},
      {"cameras", "--camera"},
      {"cap.count", "--lights"},
      {"checks", "--check"},
      {"convert_map", "'vestige map convert --box-m'"},
      {"depth_paths", "--depth"},
      {"export_plan", "'vestige plan export'"},
      {"initial_poses", "--poses"},
      {"explores", "--explore"},
      {"fence", "--height-m"},
      {"fence.outline_m", "--geofence"},
      {"heading_rad", "--heading-deg"},
      {"hints", "--hint"},
      {"horizontal_fov_rad", "--fov-deg"},
      {"in_2d", "--2d"},
      {"is_sensor_on_gimbal", "--sensor-on-gimbal"},
      {"keeps_branch", "--branch"},
      {"keeps_frame", "--keep-frame"},
      {"lamp.distance_m", "--lamp-distance-m"},
      {"laser_logs", "--laser-log"},
      {"lasers", "--laser"},
      {"lens", "--intrinsics"},
      {"links", "--link"},
      {"lowest_m", "--cut-m"},
      {"max_body_bytes", "--max-body-mb"},
      {"max_gsd_m", "--mm-per-pixel"},
      {"max_incidence_rad", "--max-incidence-deg"},
      {"max_horizontal_rad", "--horizontal-deg"},
      {"max_unpacked_bytes", "--max-unpacked-mb"},
      {"max_vertical_rad", "--vertical-deg"},
      {"may_arm", "--arm"},
      {"mesh.is_room", "--room"},
      {"mesh.unit_m", "--mesh-unit"},
      {"mesh.y_is_up", "--mesh-up y"},
      {"min_distance_m", "--distance-m"},
      {"mounts.body_from_laser", "--laser-at 0,0,0,180,0,0"},
      {"origin.at_m", "--origin-at"},
      {"paths", "--camera"},
      {"photo_width_px", "--photo-px"},
      {"pitch_rad", "--pitch-deg"},
      {"pose_source", "--poses-from"},
      {"publishes", "--publish"},
      {"recenters", "--recenter"},
      {"scanning.camera", "--size"},
      {"sensor.horizontal_fov_rad", "--depth-fov-deg"},
      {"sensor.range_m", "--depth-range-m"},
      {"sensor_topics", "--sensor-topic"},
      {"sensors", "--sensor"},
      {"starts", "--start"},
      {"starts.yaw_rad", "--start X,Y,Z,YAW_DEG"},
      {"starts_m", "--start"},
      {"takes_scans", "--scans"},
      {"target", "--box"},
      {"team_radios", "--team-radio"},
      {"token", "--token-file"},
      {"topics", "--topic"},
      {"turn_rad", "--turn-deg"},
      {"url", "--server"},
      {"vehicles", "--drones"},
      {"walkers", "--walker"},
      {"wanted_coverage", "--coverage"},
      {"wanted_fill", "--beta"},
      {"width", "--size"},
  };
  return names;
}

/// A survey takes its options from the site file.
const Names& site_file_keys() {
  static const Names names = {
      {"assumes_free", "site.assume_free"},
      {"beam_gap_m", "site.beam_gap_m"},
      {"distance_m", "model.distance_m"},
      {"lamp.distance_m", "lights.distance_m"},
      {"method", "model.method"},
      {"radius_m", "drones.radius_m"},
      {"starts_m", "site.start"},
      {"voxel_m", "site.voxel_m"},
      {"battery_s", "drones.battery_min"},
      {"fence", "site.height_m"},
      {"margin_m", "drones.margin_m"},
      {"max_gsd_m", "camera.mm_per_pixel"},
      {"mesh.is_room", "site.room"},
      {"mesh.unit_m", "site.mesh_unit"},
      {"mesh.y_is_up", "site.mesh_up: y"},
      {"min_distance_m", "camera.min_distance_m"},
      {"poses", "site.poses"},
      {"checks", "registration.checks"},
      {"control", "registration.control"},
      {"hints", "registration.hints"},
      {"levelled", "registration.levelled"},
      {"point_pairs", "registration.point_pairs"},
      {"tolerance_m", "registration.tolerance_m"},
  };
  return names;
}

bool is_flag(const std::string& flag) {
  std::vector<Argument> arguments = common_arguments();
  for (const Command& command : all_commands()) arguments = joined(std::move(arguments), command.arguments);
  return std::ranges::count(arguments, flag, &Argument::key) > 0;
}

}  // namespace

std::string flag_for(std::string_view option, std::string_view command) {
  if ((command == "survey" || command == "demo") && site_file_keys().contains(option))
    return std::string(site_file_keys().at(option));
  if (unlike_flags().contains(option)) return std::string(unlike_flags().at(option));
  std::string flag = std::string("--").append(option);
  std::ranges::replace(flag, '_', '-');
  return is_flag(flag) ? flag : "";
}

}  // namespace vestige::app
