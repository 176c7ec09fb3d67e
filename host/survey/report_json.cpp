#include "host/survey/report_json.h"

#include "host/report/model_html.h"
#include "host/report/target_result.h"
#include "vestige/version.h"

namespace vestige {
namespace {

Json json_of(const std::vector<ScanReport>& scans) {
  Json list = Json::array();
  for (const ScanReport& scan : scans) {
    list.push_back({{"file", scan.file},
                    {"world_from_scan", or_null(scan.world_from_scan, rows_of)},
                    {"reason", or_null(scan.reason)},
                    {"points", scan.points},
                    {"dropped_points", scan.dropped_points}});
  }
  return list;
}

void add_flight(const FlightReport& flight, Json& json) {
  json["coverage"] = flight.coverage;
  json["min_clearance_m"] = flight.min_clearance_m;
  json["fov_intrusions"] = flight.fov_intrusions;
  json["drone_radius_m"] = flight.drone_radius_m;
  json["min_separation_m"] = or_null(flight.min_separation_m);
  json["by_laser"] = flight.by_laser;
  json["lights_moved"] = flight.lights_moved;
  json["lights_dropped"] = flight.lights_dropped;
  json["flight_s"] = flight.duration_s;
  json["flight_m"] = flight.length_m;
  json["alignment_error_px"] = or_null(flight.alignment_error_px);
  json["normal_error_deg"] = nullptr;
  if (const auto& error = flight.normal_error) {
    json["normal_error_deg"] = degrees(error->mean_rad);
    json["normal_error_median_deg"] = degrees(error->median_rad);
    json["normal_error_if_flat_deg"] = degrees(error->flat_mean_rad);
  }
  for (const Pose& view : flight.world_from_views) json["views"].push_back({{"world_from_camera", rows_of(view)}});
}

Json json_of(const TargetReport& target) {
  Json json = {{"name", target.name},
               {"status", report::name_of(target.status)},
               {"reason", or_null(target.reason)},
               {"warnings", target.warnings},
               {"simulated", target.simulated},
               {"relightable", target.relightable},
               {"photos", target.photos},
               {"lights_planned", target.lights_planned},
               {"lights_reached", target.lights_reached},
               {"coverage", target.simulated ? Json(0.0) : Json()},
               {"min_clearance_m", nullptr},
               {"fov_intrusions", 0}};
  if (target.model) {
    json["coverage"] = target.model->completeness;
    json["min_clearance_m"] = target.model->min_clearance_m;
  }
  if (target.flight) add_flight(*target.flight, json);
  json["model"] = or_null(target.model, pipeline::json_of_coverage);
  return json;
}

}  // namespace

std::string survey::poses_json(const std::vector<ScanReport>& scans) { return text_of({{"scans", json_of(scans)}}); }

std::string to_json(const SurveyReport& report) {
  Json json = {{"version", kVersion},
               {"complete", report.shortfalls().empty()},
               {"device", report.device},
               {"hardware", report.hardware},
               {"seed", report.seed},
               {"warnings", report.warnings},
               {"scans", json_of(report.scans)},
               {"registration_failures", report.registration_failures},
               {"map",
                {{"voxel_m", report.map.voxel_m},
                 {"occupied", report.map.occupied},
                 {"free", report.map.free},
                 {"bytes", report.map.file_bytes}}},
               {"targets", Json::array()},
               {"stages", Json::array()}};
  for (const TargetReport& target : report.targets) json["targets"].push_back(json_of(target));
  for (const StageReport& stage : report.stages) {
    json["stages"].push_back({{"name", stage.name},
                              {"target", or_null(stage.target)},
                              {"seconds", stage.seconds},
                              {"device", stage.device},
                              {"reused", stage.reused}});
  }
  return text_of(json);
}

}  // namespace vestige
