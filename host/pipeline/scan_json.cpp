#include <fmt/format.h>

#include "host/base/json.h"
#include "vestige/scan.h"

namespace vestige {
namespace {

Json json_of(const ScanFacts& facts) {
  Json json = {{"file", facts.file.string()}};
  if (facts.index) json["index"] = *facts.index;
  json.update({{"name", or_null(facts.name)}, {"points", facts.points}, {"dropped_points", facts.dropped_points}});
  return json;
}

Json json_of(const std::vector<FreeMotion>& motions) {
  Json list = Json::array();
  for (const FreeMotion& motion : motions)
    list.push_back({{"kind", motion.is_turn ? "turn" : "shift"},
                    {"direction", list_of(motion.direction)},
                    {"through_m", list_of(motion.through_m)}});
  return list;
}

Json json_of(const std::vector<Pose>& poses) {
  Json list = Json::array();
  for (const Pose& pose : poses) list.push_back(rows_of(pose));
  return list;
}

Json json_of(const ControlResidual& one) {
  Json seen = Json::array();
  for (const ControlObservation& observation : one.point.observations)
    seen.push_back({{"scan", observation.scan},
                    {"position_m", list_of(observation.position_m)},
                    {"sigma_m", observation.sigma_m}});
  return {{"name", one.point.name},
          {"kind", name_of(one.point.kind)},
          {"role", name_of(one.role)},
          {"check", one.point.is_check},
          {"blunder", one.role == ControlResidual::Role::blunder},
          {"surveyed_m", list_of(one.point.position_m)},
          {"sigma_m", one.point.sigma_m},
          {"residual_m", or_null(one.residual_m, [](const Vector3& residual_m) { return residual_m.norm(); })},
          {"residual_xyz_m", or_null(one.residual_m, list_of<Vector3>)},
          {"observations", seen}};
}

/// The report's `json` has its scans already.
void add_verification(const Verification& verification, Json& json) {
  for (std::size_t i = 0; i < verification.uncertainty.size(); ++i) {
    const std::optional<PoseUncertainty>& sigma = verification.uncertainty[i];
    json["scans"][i].update(
        {{"sigma_m", or_null(sigma, std::mem_fn(&PoseUncertainty::sigma_m))},
         {"sigma_deg", or_null(sigma, [](const PoseUncertainty& own) { return degrees(own.sigma_rad); })},
         {"point_sigma_m", or_null(sigma, std::mem_fn(&PoseUncertainty::point_sigma_m))},
         {"levelled", std::ranges::count(verification.levelled, i) > 0},
         {"candidates", json_of(verification.candidates.at(i))}});
  }
  json.update({{"groups", Json::array()}, {"loops", Json::array()}, {"control", Json::array()}});
  for (const ScanGroup& group : verification.groups)
    json["groups"].push_back({{"scans", group.scans}, {"group_from_scan", json_of(group.group_from_scan)}});
  for (const LoopMisclosure& loop : verification.loops) {
    json["loops"].push_back({{"scans", loop.scans},
                             {"length_m", loop.length_m},
                             {"misclosure_m", loop.misclosure_m},
                             {"misclosure_deg", degrees(loop.misclosure_rad)}});
  }
  for (const ControlResidual& one : verification.control) json["control"].push_back(json_of(one));
}

}  // namespace

const char* name_of(ControlPoint::Kind kind) {
  return std::array{"station", "picked", "target", "sphere", "chequer"}.at(static_cast<std::size_t>(kind));
}

const char* name_of(ControlResidual::Role role) {
  return std::array{"control", "check", "blunder", "not_found"}.at(static_cast<std::size_t>(role));
}

const char* name_of(IcpStop stop) {
  return std::array{"converged", "iteration_limit", "degenerate", "no_overlap"}.at(static_cast<std::size_t>(stop));
}

const char* name_of(Start start) {
  return std::array{"poses", "shared_frame", "panorama", "features", "neighbours", "hint"}.at(
      static_cast<std::size_t>(start));
}

std::string to_json(const ScanInfo& info) {
  Json scans = Json::array();
  for (const ScanFacts& facts : info.scans) {
    scans.push_back(json_of(facts));
    scans.back().update({{"format", facts.format},
                         {"intensity", facts.has_intensity},
                         {"color", facts.has_colors},
                         {"file_from_scan", or_null(facts.file_from_scan, rows_of)},
                         {"fields", facts.fields},
                         {"unread_fields", facts.unread_fields},
                         {"images", facts.images},
                         {"scan_from_sensor", or_null(facts.scan_from_sensor, rows_of)},
                         {"coordinate_system", or_null(facts.coordinate_system)}});
  }
  return text_of({{"points", info.points()},
                  {"dropped_points", info.dropped_points()},
                  {"min", list_of(info.bounds_m.min())},
                  {"max", list_of(info.bounds_m.max())},
                  {"coordinate_system", or_null(info.coordinate_system)},
                  {"warnings", info.warnings},
                  {"scans", scans}});
}

std::string to_json(const AlignReport& report) {
  return text_of({{"target_from_source", rows_of(report.target_from_source)},
                  {"stop", name_of(report.stop)},
                  {"iterations", report.iterations},
                  {"overlap", report.overlap},
                  {"residual_m", report.residual_m},
                  {"free_motions", json_of(report.free_motions)},
                  {"warnings", report.warnings}});
}

std::string to_json(const RegisterReport& report) {
  Json json = {
      {"complete",
       std::ranges::all_of(report.scans, [](const RegisteredScan& scan) { return scan.world_from_scan.has_value(); })},
      {"passed", report.shortfalls().empty()},
      {"tolerance_m", or_null(report.verification.tolerance_m)},
      {"failures", report.verification.failures},
      {"device", report.device},
      {"pairs_tried", report.pairs_tried},
      {"warnings", report.warnings},
      {"wkt", report.wkt},
      {"read_with", {{"crs", report.input.crs}, {"source_crs", report.input.source_crs}, {"unit", report.input.unit}}},
      {"scans", Json::array()},
      {"links", Json::array()},
      {"rejected", Json::array()}};
  for (const RegisteredScan& scan : report.scans) {
    json["scans"].push_back(json_of(scan.facts));
    json["scans"].back().update(
        {{"world_from_scan", or_null(scan.world_from_scan, rows_of)}, {"reason", or_null(scan.reason)}});
  }
  for (const ScanLink& link : report.links) {
    json["links"].push_back({{"source", link.source},
                             {"target", link.target},
                             {"start", name_of(link.start)},
                             {"overlap", link.overlap},
                             {"residual_m", link.residual_m},
                             {"conflict", link.conflict},
                             {"uses_brightness", link.uses_brightness},
                             {"free_motions", json_of(link.free_motions)}});
  }
  for (const RejectedMatch& match : report.rejected)
    json["rejected"].push_back({{"source", match.source},
                                {"target", match.target},
                                {"reason", match.reason},
                                {"candidates", json_of(match.candidates)}});
  add_verification(report.verification, json);
  return text_of(json);
}

std::string to_json(const FloorPlanReport& report) {
  return text_of({{"width", report.width},
                  {"height", report.height},
                  {"pixel_m", report.pixel_m},
                  {"top_left_m", list_of(report.top_left_m)},
                  {"elevations", report.elevations.string()},
                  {"warnings", report.warnings}});
}

std::string to_json(const ColorizeReport& report) {
  Json photos = Json::array();
  for (const ColorizeReport::Photo& photo : report.photos)
    photos.push_back({{"file", photo.file.string()}, {"painted", photo.painted}});
  return text_of({{"device", report.device},
                  {"points", report.points},
                  {"painted", report.painted},
                  {"warnings", report.warnings},
                  {"photos", photos}});
}

std::string to_json(const CalibrateReport& report) {
  Json pairs = Json::array();
  for (const CalibrateReport::Pair& pair : report.pairs) {
    pairs.push_back({{"scan", pair.scan},
                     {"photo", pair.photo.string()},
                     {"rms_px", or_null(pair.error_px)},
                     {"problem", or_null(pair.problem)}});
  }
  return text_of({{"scanner_from_camera", or_null(report.scanner_from_camera, rows_of)},
                  {"rms_px", report.scanner_from_camera ? Json(report.error_px) : Json()},
                  {"lens_rms_px", or_null(report.lens_error_px)},
                  {"focal_deviation_px",
                   or_null(report.lens_deviation, [](const LensDeviation& it) { return it.focal_px.maxCoeff(); })},
                  {"center_deviation_px",
                   or_null(report.lens_deviation, [](const LensDeviation& it) { return list_of(it.center_px); })},
                  {"warnings", report.warnings},
                  {"pairs", pairs}});
}

std::string to_json(const MountReport& report) {
  Json pairs = Json::array();
  for (const MountReport::Pair& pair : report.pairs)
    pairs.push_back({{"error_m", pair.error_m}, {"error_deg", degrees(pair.error_rad)}});
  return text_of(
      {{"marker_from_scanner", rows_of(report.marker_from_scanner)}, {"warnings", report.warnings}, {"pairs", pairs}});
}

}  // namespace vestige
