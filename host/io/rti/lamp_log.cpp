#include "host/io/rti/lamp_log.h"

#include <fmt/core.h>

#include <set>

#include "host/base/json.h"
#include "host/io/pose/yaml_geometry.h"
#include "host/io/rti/lp.h"

namespace vestige::io {
namespace {

constexpr double kNearestM = 1e-3;

void read_target(const YamlValue& target, LampLog& log) {
  target.expect_keys({"center", "normal"});
  const YamlValue center = target.require("center", "[x, y, z]");
  log.target_m = vector_in(center);
  if ((log.world_from_camera.inverse() * log.target_m).z() < kNearestM)
    center.fail("is not in front of the camera, whose frame has x right, y down and z forward");
  log.target_normal = -log.world_from_camera.linear().col(2);
  if (const auto normal = target.find("normal")) {
    log.target_normal = vector_in(*normal).normalized();
    const double facing = log.target_normal.dot((log.world_from_camera.translation() - log.target_m).normalized());
    if (std::abs(facing) < 0.05) normal->fail("has no length, or shows the target edge-on to the camera");
    if (facing < 0) log.target_normal *= -1;
  }
}

}  // namespace

LampLog read_lamp_log(const Path& file) {
  const YamlValue root = YamlValue::load(file);
  root.expect_keys({"camera", "target", "photos"});
  const YamlValue camera = root.require("camera", "{fov_deg: 50, world_from_camera: 4 rows of 4}");
  camera.expect_keys({"fov_deg", "world_from_camera"});
  LampLog log{.world_from_camera = pose_in(camera.require("world_from_camera", "4 rows of 4")),
              .horizontal_fov_rad = radians(camera.require("fov_deg", "50").number(0.1, 160))};
  read_target(root.require("target", "{center: [x, y, z], normal: [x, y, z]}"), log);
  const YamlValue photos = root.require("photos", "[{file: a.jpg, lamp: [x, y, z]}]");
  std::set<Path> files;
  for (const YamlValue& entry : photos.items()) {
    entry.expect_keys({"file", "lamp", "power", "world_from_camera"});
    const YamlValue lamp = entry.require("lamp", "[x, y, z]");
    LoggedPhoto& photo =
        log.photos.emplace_back(LoggedPhoto{entry.require("file", "a.jpg").existing_path(), vector_in(lamp)});
    if (const auto power = entry.find("power")) photo.power = power->number(1e-9, 1e12);
    if (const auto pose = entry.find("world_from_camera")) {
      photo.world_from_camera = pose_in(*pose);
      if ((photo.world_from_camera->inverse() * log.target_m).z() < kNearestM) pose->fail("does not face the target");
    }
    if ((photo.lamp_m - log.target_m).norm() < kNearestM) lamp.fail("stands in the target");
    if (!files.insert(photo.file).second) entry.fail("names a photo that already has a lamp");
  }
  if (log.photos.empty()) photos.fail("is empty");
  return log;
}

void write_lamp_log(const Path& file, const LampLog& log) {
  std::string text = fmt::format("camera:\n  fov_deg: {:.9g}\n  world_from_camera:\n", degrees(log.horizontal_fov_rad));
  text += yaml_rows(log.world_from_camera, "    ");
  text += fmt::format("target:\n  center: {}\n  normal: {}\nphotos:\n", list_of(log.target_m).dump(),
                      list_of(log.target_normal).dump());
  for (const LoggedPhoto& photo : log.photos) {
    text +=
        fmt::format("  - {{file: {}, lamp: {}, power: {:.9g}{}}}\n",
                    nlohmann::json(photo.file.filename().string()).dump(), list_of(photo.lamp_m).dump(), photo.power,
                    photo.world_from_camera ? ", world_from_camera: " + rows_of(*photo.world_from_camera).dump() : "");
  }
  write_file(file, text);
}

std::string lit_photo_name(std::size_t index) { return fmt::format("light_{:03}.jpg", index + 1); }

void write_light_files(const Path& folder, LampLog log) {
  if (log.photos.empty()) return;
  std::vector<LitPhoto> lit;
  for (LoggedPhoto& photo : log.photos) {
    photo.file = photo.file.has_filename() ? photo.file.filename() : Path(lit_photo_name(lit.size()));
    lit.push_back({photo.file, log.direction_to(photo.lamp_m)});
  }
  write_lamp_log(folder / "lamps.yaml", log);
  write_lp(folder / "lights.lp", lit);
}

}  // namespace vestige::io
