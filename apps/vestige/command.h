// What all commands share. Each has one file that parses, calls and prints.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "vestige/run_options.h"

namespace vestige {
struct SurveyReport;
struct Chessboard;
struct MapInfo;
struct MapLink;
struct RoughPose;
struct RigRecording;
struct RtiWriteOptions;
struct ThermalOptions;
struct ScanInput;
enum class IcpMetric;
}  // namespace vestige

namespace vestige::app {

enum ExitCode { kDone = 0, kIncomplete = 1, kBadUsage = 2 };
constexpr const char* kExitCodes = "0 done; 1 no result, or only part of it; 2 bad usage or input.";

/// The flags that every command takes.
struct CommonFlags {
  bool json = false;
  bool quiet = false;
  bool profile = false;
  DeviceChoice device = DeviceChoice::automatic;
  int threads = 0;
  std::uint64_t seed = 0;
};

/// `repeated` may be given any number of times, and `once_or_more` too but for none; `several` takes one value or more,
/// and `any` also none.
enum class Need { required, optional, repeated, once_or_more, several, any, flag };

/// `names` is "FILE" for a positional argument, or as in "-o,--output". Its last name is its key in Values.
struct Argument {
  std::string names;
  std::string kind;
  std::string help;
  Need need = Need::required;

  [[nodiscard]] std::string key() const { return names.substr(names.rfind(',') + 1); }
  [[nodiscard]] bool is_option() const { return names.starts_with('-'); }
  [[nodiscard]] bool is_required() const {
    return need == Need::required || need == Need::once_or_more || need == Need::several;
  }
};

/// What was typed. Asking for a value in a form that it does not have throws InputError.
class Values {
 public:
  void set(const std::string& key, std::vector<std::string> texts) { texts_[key] = std::move(texts); }

  [[nodiscard]] const std::vector<std::string>& all(const std::string& key) const { return texts_.at(key); }
  [[nodiscard]] bool has(const std::string& key) const { return !all(key).empty(); }

  /// Empty if it was not given.
  [[nodiscard]] std::string text(const std::string& key) const { return has(key) ? all(key).back() : ""; }

  /// `form` names them, as in "X,Y,Z".
  [[nodiscard]] std::vector<double> numbers(const std::string& key, std::string_view form) const;
  [[nodiscard]] std::vector<int> whole_numbers(const std::string& key, std::string_view form) const;
  [[nodiscard]] double number(const std::string& key, double absent) const;
  [[nodiscard]] std::optional<double> number(const std::string& key) const;

  /// Of a value in MiB.
  [[nodiscard]] std::size_t bytes(const std::string& key, std::size_t absent) const;

  /// Each value split at its first "=". `form` is as in "NAME=FOLDER".
  [[nodiscard]] std::vector<std::pair<std::string, std::string>> named(const std::string& key,
                                                                       std::string_view form) const;

  /// The place of its value among `names`; 0 if it was not given.
  [[nodiscard]] std::size_t choice(const std::string& key, const std::vector<std::string_view>& names) const;

 private:
  std::map<std::string, std::vector<std::string>> texts_;
};

/// Commands describe themselves as data, so that only main.cpp pays for compiling CLI11.
struct Command {
  std::string name;  ///< As in "survey", or "rti fit" after a command "rti" that has no `run`.
  std::string summary;
  std::string example;
  std::vector<Argument> arguments;
  std::function<ExitCode(const Values& values, const CommonFlags& flags)> run;
};

Command survey_command();
Command demo_command();
Command rti_command();
Command rti_fit_command();
Command rti_render_command();
Command rti_lights_command();
Command rti_convert_command();
Command scan_command();
Command scan_info_command();
Command scan_convert_command();
Command scan_register_command();
Command scan_align_command();
Command scan_floorplan_command();
Command scan_colorize_command();
Command scan_calibrate_command();
Command scan_mount_command();
Command rig_command();
Command rig_calibrate_command();
Command rig_thermal_command();
Command rig_fuse_command();
Command rig_check_command();
Command map_command();
Command map_build_command();
Command map_info_command();
Command map_convert_command();
Command map_merge_command();
Command map_serve_command();
Command map_push_command();
Command map_pull_command();
Command map_leave_command();
Command map_compact_command();
Command plan_command();
Command plan_views_command();
Command plan_lights_command();
Command plan_coverage_command();
Command plan_check_command();
Command plan_tour_command();
Command plan_export_command();
Command localize_command();
Command slam_command();
Command bag_command();
Command bag_info_command();
Command bag_record_command();
Command bag_play_command();
Command fly_command();
Command preflight_command();
Command tlog_command();
Command batch_command();
Command doctor_command();
Command manual_command();

/// In the order of --help.
std::vector<Command> all_commands();

/// Those of CommonFlags.
std::vector<Argument> common_arguments();

inline std::vector<Argument> joined(std::vector<Argument> first, const std::vector<Argument>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// --force, for a survey; and the run's options with it.
Argument redo_argument();
RunOptions survey_options(const Values& values, const CommonFlags& flags);

/// With progress on standard error, where that is a terminal.
RunOptions run_options(const CommonFlags& flags);

/// `object` is a command's one JSON object. It gets the profile, if that was asked for.
void print_json(std::string object, const CommonFlags& flags);

/// Prints the warnings, and either the JSON or the summary, as the flags say. `shortfalls` say what is missing from the
/// result.
ExitCode print_result(const std::vector<std::string>& warnings, const std::string& json, const std::string& summary,
                      const CommonFlags& flags, const std::vector<std::string>& shortfalls = {});

ExitCode print_report(const SurveyReport& report, const std::filesystem::path& folder, const CommonFlags& flags);

/// --basis and --quality.
std::vector<Argument> with_rti_write_arguments(std::vector<Argument> others);
RtiWriteOptions rti_write_options(const Values& values);

/// --columns, the unit, the coordinate systems and the limits of range.
std::vector<Argument> with_scan_input_arguments(std::vector<Argument> others);
ScanInput scan_input(const Values& values, const std::vector<std::string>& paths);

Argument metric_argument();
IcpMetric icp_metric(const Values& values);

/// From --board and --square-m.
Chessboard chessboard(const Values& values);

/// What takes the place of a thermal image's own settings.
std::vector<Argument> with_thermal_arguments(std::vector<Argument> others);
ThermalOptions thermal_options(const Values& values);

/// --camera and the thermal arguments. The recording's file is --rig, and its folder is left empty.
std::vector<Argument> with_recording_arguments(std::vector<Argument> others);
RigRecording rig_recording(const Values& values);

/// --server and what goes with it, but for --branch.
std::vector<Argument> map_link_arguments();
MapLink map_link(const Values& values, const CommonFlags& flags);

/// --start and --spread-m.
std::vector<Argument> rough_pose_arguments();
std::optional<RoughPose> rough_pose(const Values& values);

ExitCode print_map(const MapInfo& info, const std::string& file, const CommonFlags& flags);

}  // namespace vestige::app
