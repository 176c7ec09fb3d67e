// The flags that the planners, `fly` and `localize` share.
#pragma once

#include "apps/vestige/command.h"
#include "vestige/localize.h"
#include "vestige/plan.h"

namespace vestige::app {

/// The target, the drone and how the site is read, after `others`, which have SITE and --start. The target may be left
/// out, and then has no size.
std::vector<Argument> with_site_arguments(const std::vector<Argument>& others);
ViewPlanOptions site_options(const Values& values);

/// Those, with SITE and the camera, for a target that is given.
std::vector<Argument> with_scene_arguments(const std::vector<Argument>& others);
ViewPlanOptions scene_options(const Values& values);

/// Parts of those, for `fly`.
std::vector<Argument> target_arguments();
std::vector<Argument> vehicle_arguments();
std::vector<Argument> camera_arguments();
PhotoTarget photo_target(const Values& values);
VehicleOptions vehicle_options(const Values& values);
ViewOptions view_limits(const Values& values);

/// --height-m, --geofence and the keep-outs.
Fence fence_of(const Values& values);

/// --mesh-up and --mesh-unit.
std::vector<Argument> with_mesh_arguments(std::vector<Argument> others);
MeshOptions mesh_options(const Values& values);

/// What a plan is checked or flown with, in place of its own site and limits.
std::vector<Argument> with_other_site_arguments(std::vector<Argument> others, Need site);
std::optional<SiteSource> other_site(const Values& values);

/// As a line of a summary, if there is more than one.
std::string sorties_line(const FlightPlan& plan);

/// Each value of a repeated flag, as one of `forms`, which differ in their count of numbers.
std::vector<std::vector<double>> each_numbers(const Values& values, const std::string& key,
                                              const std::vector<std::string_view>& forms);

std::vector<Argument> with_origin_arguments(std::vector<Argument> others, Need origin = Need::optional);
std::optional<GeodeticOrigin> geodetic_origin(const Values& values);

/// The origin's, and those of the mission files.
std::vector<Argument> with_export_arguments(std::vector<Argument> others, Need origin = Need::optional);
std::optional<ExportOptions> export_options(const Values& values);

/// If there are `options`, adds mission files to the plan in `folder`. Returns a line for the summary.
std::string export_beside(const std::filesystem::path& folder, const std::optional<ExportOptions>& options,
                          std::vector<std::string>& warnings);

std::vector<Argument> with_mount_arguments(std::vector<Argument> others);
SensorMounts sensor_mounts(const Values& values);

/// As a summary's last line.
std::string page_line(const std::filesystem::path& folder, const char* name = "index.html");

}  // namespace vestige::app
