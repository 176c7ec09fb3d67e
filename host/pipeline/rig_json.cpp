#include "host/io/rig/rig_file.h"
#include "host/pipeline/sensor_json.h"

namespace vestige {
namespace {

Json left_out_json(const std::vector<RigCalibration::LeftOut>& views) {
  Json list = Json::array();
  for (const auto& [file, problem] : views) list.push_back({{"file", file.string()}, {"problem", problem}});
  return list;
}

Json camera_json(const RigCamera& camera, const RigCalibration::CameraResult& result) {
  Json json = {{"name", camera.name},
               {"kind", io::kind_name(camera.kind)},
               {"views", result.views},
               {"views_used", result.views_used},
               {"rms_px", result.rms_px},
               {"rms_alone_px", result.rms_alone_px},
               {"width", camera.lens.width},
               {"height", camera.lens.height},
               {"focal_px", list_of(camera.lens.focal_px)},
               {"focal_deviation_px", result.focal_deviation_px},
               {"center_px", list_of(camera.lens.center_px)},
               {"center_deviation_px", list_of(result.deviation.center_px)},
               {"distortion", list_of(camera.lens.distortion)},
               {"distortion_deviation", result.deviation.distortion},
               {"camera_from_rig", rows_of(camera.camera_from_rig)},
               {"baseline_m", camera.camera_from_rig.translation().norm()},
               {"not_found", left_out_json(result.not_found)},
               {"outliers", left_out_json(result.outliers)}};
  if (result.range) {
    json["range"] = {{"along", camera.range.is_along_ray ? "ray" : "z"},
                     {"correction_m", camera.range.correction_m},
                     {"views", result.range->views},
                     {"rms_before_m", result.range->rms_before_m},
                     {"rms_after_m", result.range->rms_after_m}};
  }
  return json;
}

}  // namespace

std::string to_json(const ThermalImage& image) {
  return text_of({{"width", image.width},
                  {"height", image.height},
                  {"min_c", image.min_c},
                  {"max_c", image.max_c},
                  {"center_c", image.center_c},
                  {"frames", image.frames},
                  {"warnings", image.warnings}});
}

std::string to_json(const RigCalibration& calibration) {
  Json cameras = Json::array();
  for (std::size_t i = 0; i < calibration.cameras.size(); ++i)
    cameras.push_back(camera_json(calibration.rig.cameras[i], calibration.cameras[i]));
  return text_of({{"rms_px", calibration.rms_px}, {"cameras", cameras}, {"warnings", calibration.warnings}});
}

std::string to_json(const FuseReport& report) {
  Json frames = Json::array();
  for (const FuseReport::Frame& frame : report.frames) {
    frames.push_back({{"name", frame.name},
                      {"points", frame.points},
                      {"with_color", frame.with_color},
                      {"with_temperature", frame.with_temperature},
                      {"files", frame.files}});
  }
  return text_of(
      {{"frames", frames}, {"sensors", or_null(report.sensors, pipeline::json_of)}, {"warnings", report.warnings}});
}

std::string to_json(const FusionCheck& check) {
  Json cameras = Json::array();
  for (const FusionCheck::CameraError& camera : check.cameras) {
    const auto measured = [&](const Json& value) { return camera.targets > 0 ? value : Json(); };
    cameras.push_back({{"name", camera.name},
                       {"kind", io::kind_name(camera.kind)},
                       {"targets", camera.targets},
                       {"unmatched", camera.unmatched},
                       {"rms_px", measured(camera.rms_px)},
                       {"worst_px", measured(camera.worst_px)},
                       {"mean_px", measured(list_of(camera.mean_px))},
                       {"deviation_px", measured(list_of(camera.deviation_px))}});
  }
  return text_of({{"frames", check.frames}, {"cameras", cameras}, {"warnings", check.warnings}});
}

}  // namespace vestige
