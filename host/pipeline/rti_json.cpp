#include "host/base/json.h"
#include "host/report/quality_html.h"

namespace vestige {

std::string to_json(const RtiFitReport& report) {
  Json photos = Json::array();
  for (const RtiPhoto& photo : report.photos) {
    const bool fits = photo.quality.misfit == Misfit::none;
    photos.push_back({{"file", photo.file.string()},
                      {"light", list_of(photo.light)},
                      {"strength", photo.strength},
                      {"turned_deg", degrees(photo.turned_rad)},
                      {"use", report::name_of(photo.use)},
                      {"leave_one_out_psnr_db", or_null(photo.quality.leave_one_out_psnr_db)},
                      {"misfit", fits ? Json() : Json(report::name_of(photo.quality.misfit))},
                      {"reason", fits ? Json() : Json(photo.quality.reason)},
                      {"photo_from_first", or_null(photo.photo_from_first, [](const Eigen::Matrix3d& warp) {
                         return Json{list_of(warp.row(0)), list_of(warp.row(1)), list_of(warp.row(2))};
                       })}});
  }
  return text_of({{"basis", name_of(report.basis)},
                  {"width", report.width},
                  {"height", report.height},
                  {"near_lamps", report.near_lamps},
                  {"device", report.device},
                  {"leave_one_out_psnr_db", or_null(report.leave_one_out_psnr_db)},
                  {"warnings", report.warnings},
                  {"photos", photos}});
}

std::string to_json(const RtiConvertReport& report) {
  return text_of({{"basis", name_of(report.basis)},
                  {"width", report.width},
                  {"height", report.height},
                  {"refitted", report.refitted},
                  {"warnings", report.warnings}});
}

std::string to_json(const RtiLightsReport& report) {
  Json photos = Json::array();
  for (const FoundLight& photo : report.photos) {
    photos.push_back({{"file", photo.file.string()},
                      {"light", or_null(photo.light, list_of<Vector3>)},
                      {"highlight_px", or_null(photo.highlight_px, list_of<Vector2>)}});
  }
  return text_of({{"ball", or_null(report.ball,
                                   [](const Ball& ball) {
                                     return Json{{"center_px", list_of(ball.center_px)}, {"radius_px", ball.radius_px}};
                                   })},
                  {"picture", or_null(report.picture.string())},
                  {"warnings", report.warnings},
                  {"photos", photos}});
}

}  // namespace vestige
