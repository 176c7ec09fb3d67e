#include "host/pipeline/flight_journal.h"

#include <fmt/core.h>

#include "host/base/digest.h"
#include "host/base/json.h"
#include "host/base/text.h"
#include "host/flight/fly.h"
#include "host/flight/sortie.h"
#include "host/io/cloud/cloud_writer.h"
#include "host/io/image/jpeg.h"
#include "host/io/rti/lamp_log.h"
#include "vestige/error.h"

namespace vestige {
namespace pipeline {
namespace {

Json report_json(const FlyReport& report) {
  constexpr std::array kEndings = {"done",       "not_ready",   "pilot",    "link_lost",    "localisation_lost",
                                   "stale_pose", "low_battery", "geofence", "late_step",    "interrupted",
                                   "refused",    "blocked",     "no_photo", "sortie_flown", "sensor_blind"};
  Json photos = Json::array();
  for (const FlownPhoto& photo : report.photos) {
    photos.push_back({{"file", or_null(photo.file)},
                      {"name_in_camera", or_null(photo.name_in_camera)},
                      {"world_from_camera", rows_of(photo.world_from_camera)},
                      {"lamp_m", or_null(photo.lamp_m, list_of<Vector3>)},
                      {"lamp_power", photo.lamp_power},
                      {"tour", photo.tour}});
  }
  Json skipped = Json::array();
  for (const SkippedPhoto& photo : report.skipped)
    skipped.push_back({{"number", photo.number}, {"position_m", list_of(photo.position_m)}});
  const auto truth_json = [](const FlightTruth& truth) {
    return Json{{"min_clearance_m", truth.min_clearance_m},
                {"min_separation_m", truth.min_separation_m},
                {"fov_intrusions", truth.fov_intrusions},
                {"downwash_entries", truth.downwash_entries},
                {"worst_pose_error_m", truth.worst_pose_error_m},
                {"worst_light_miss_m", truth.worst_light_miss_m},
                {"min_walker_distance_m", truth.min_walker_distance_m},
                {"coverage", or_null(truth.coverage)}};
  };
  return {{"ending", kEndings.at(static_cast<int>(report.ending))},
          {"reason", or_null(report.reason)},
          {"simulated", report.simulated},
          {"route", report.route + 1},
          {"photos_planned", report.photos_planned},
          {"photos_taken", report.photos.size()},
          {"photos_before", report.photos_before},
          {"duration_s", report.duration_s},
          {"detours", report.detours},
          {"sensor", or_null(report.sensor)},
          {"gave_way_s", report.gave_way_s},
          {"unseen_m", report.unseen_m},
          {"coverage", or_null(report.coverage)},
          {"model_points", report.model_points},
          {"skipped", std::move(skipped)},
          {"truth", or_null(report.truth, truth_json)},
          {"device", report.device},
          {"warnings", report.warnings},
          {"shortfalls", report.shortfalls},
          {"photos", std::move(photos)}};
}

/// Of the stops alone: the site's files may move, and a limit may be mended before the flight goes on.
std::string digest_of_stops(const FlightPlan& plan) {
  std::string stops;
  for (const Sortie& sortie : plan.sorties()) {
    stops += sortie.plain_photos ? "plain" : "lit";
    for (const Route& route : {sortie.cameras.front(), sortie.lamp.value_or(Route{})}) {
      for (const Leg& leg : route.legs) {
        for (const Vector3& at_m : {leg.path_m.back(), leg.aim_m})
          stops += fmt::format(" {:.3f} {:.3f} {:.3f}", at_m.x(), at_m.y(), at_m.z());
      }
      stops += ';';
    }
  }
  return to_hex(digest_of(stops));
}

FlownPhoto photo_in(const Json& entry) {
  const auto text = [&](const char* key) { return entry.at(key).is_null() ? "" : entry.at(key).get<std::string>(); };
  FlownPhoto photo{text("file"), text("name_in_camera")};
  for (int i = 0; i < 12; ++i)
    photo.world_from_camera(i / 4, i % 4) = entry.at("world_from_camera").at(i / 4).at(i % 4);
  if (const Json& lamp = entry.at("lamp_m"); !lamp.is_null())
    photo.lamp_m = Vector3(lamp.get<std::array<double, 3>>().data());
  photo.lamp_power = entry.at("lamp_power");
  photo.tour = entry.value("tour", 0);
  return photo;
}

/// The kept file makes its folder, so this comes first.
Path journal_file(const Path& folder) {
  std::error_code ignored;
  if (std::filesystem::exists(folder, ignored) && !std::filesystem::is_directory(folder, ignored))
    fail(folder, "is a file, where a folder is needed; choose another output");
  if (!std::filesystem::exists(folder / "flight.json", ignored) &&
      std::filesystem::exists(folder / "photos", ignored) && !std::filesystem::is_empty(folder / "photos", ignored))
    fail(folder / "photos", "holds files that the flight might replace; choose another output folder");
  return folder / "flight.json";
}

}  // namespace

FlightJournal::FlightJournal(const Path& folder, const FlightPlan& plan, bool is_simulated)
    : folder_(folder),
      plan_(plan),
      is_simulated_(is_simulated),
      digest_(digest_of_stops(plan)),
      file_(journal_file(folder)) {
  if (file_.exists()) read_earlier(file_.path());
  open();
}

FlightJournal::FlightJournal(const Path& folder, bool is_simulated)
    : folder_(folder), is_simulated_(is_simulated), file_(journal_file(folder)) {
  std::error_code ignored;
  if ((std::filesystem::exists(folder / "photos", ignored) && !std::filesystem::is_empty(folder / "photos", ignored)) ||
      std::filesystem::exists(folder / "map.ply", ignored) ||
      std::filesystem::exists(folder / "trajectory.tum", ignored))
    fail(folder, "has the photos or the map of another flight; choose another output folder");
  open();
}

void FlightJournal::open() {
  std::error_code fault;
  std::filesystem::create_directories(folder_ / "photos", fault);
  if (fault) throw OutputError("cannot make " + (folder_ / "photos").string() + ": " + fault.message());
  write_unfinished();
}

void FlightJournal::read_earlier(const Path& file) {
  try {
    const Json earlier = Json::parse(read_text(file));
    for (const Json& entry : earlier.at("photos")) photos_.push_back(photo_in(entry));
    // Without a photo, there is nothing to go on from.
    for (const Json& entry : photos_.empty() ? Json::array() : earlier.value("skipped", Json::array()))
      skipped_.push_back({entry.at("number"), Vector3(entry.at("position_m").get<std::array<double, 3>>().data())});
    if (!photos_.empty() && (earlier.at("plan") != digest_ || earlier.at("simulated") != is_simulated_))
      fail(file, "is of another plan, or only one of the two is simulated; choose another output folder");
  } catch (const Json::exception&) {
    fail(file, "is damaged, or is no flight of Vestige's; choose another output folder");
  }
  photos_before_ = static_cast<int>(photos_.size());
  skipped_before_ = static_cast<int>(skipped_.size());
  if (photos_before() >= flight::photos_in(plan_))
    fail(file, fmt::format("has all the plan's photos already{}; choose another output folder to fly it again",
                           skipped_.empty() ? "" : ", but those that were skipped"));
}

Path FlightJournal::log_stem() const {
  const std::vector<Path> logs = list_files(folder_, {".tlog", ".tum"});
  for (int number = 1;; ++number) {
    const std::string stem = fmt::format("flight{}", number);
    if (std::ranges::none_of(logs, [&](const Path& log) { return log.stem().stem() == stem; })) return folder_ / stem;
  }
}

void FlightJournal::in_turn(std::function<void()> work) {
  if (writing_.valid() && (is_simulated_ || writing_.wait_for(std::chrono::seconds(0)) == std::future_status::ready))
    writing_.get();
  writing_ = std::async(std::launch::async, [earlier = std::move(writing_), work = std::move(work)]() mutable {
    if (earlier.valid()) earlier.get();
    std::exchange(work, nullptr)();  // An image is not kept until the next one comes.
  });
}

void FlightJournal::add(FlownPhoto photo, Exposure exposure) {
  in_turn([this, photo = std::move(photo), exposure = std::move(exposure)] { store(photo, exposure); });
}

void FlightJournal::add(const SkippedPhoto& photo) {
  in_turn([this, photo] {
    skipped_.push_back(photo);
    write_unfinished();
  });
}

void FlightJournal::store(FlownPhoto photo, const Exposure& exposure) {
  const int tour = photo.tour;
  const Path photos = Path("photos") / io::folder_of_tour(tour);
  std::error_code ignored;  // Writing into it tells.
  std::filesystem::create_directories(folder_ / photos, ignored);
  if (!exposure.scan.points_m.empty()) {
    Cloud scan = exposure.scan;
    for (Vector3& point_m : scan.points_m) point_m = photo.world_from_camera.linear() * point_m;
    photo.file = photos / fmt::format("scan_{:03}.ply", photos_.size() + 1);
    io::write_cloud(folder_ / photo.file, std::move(scan));
    flush_to_disk(folder_ / photo.file);
  } else if (!exposure.file.empty() || !exposure.image.bytes.empty()) {
    const auto number = 1 + std::ranges::count_if(photos_, [&](const FlownPhoto& other) {
                          return other.lamp_m.has_value() == photo.lamp_m.has_value() && other.tour == tour;
                        });
    photo.file = photos / fmt::format("{}_{:03}{}", photo.lamp_m ? "light" : "view", number,
                                      exposure.file.empty() ? ".jpg" : extension_of(exposure.file));
    if (exposure.file.empty())
      write_file(folder_ / photo.file, io::encode_jpeg(exposure.image, 95));
    else
      write_file(folder_ / photo.file, MappedFile(exposure.file).bytes());
    flush_to_disk(folder_ / photo.file);
  }
  photos_.push_back(std::move(photo));
  // A photo that stayed in the camera goes by the camera's name for it, so that the card can be copied to the folder.
  io::write_light_files(folder_ / photos, flight::lamp_log_of(plan_, photos_, tour));
  write_unfinished();
}

void FlightJournal::fill(FlyReport& report) const {
  report.simulated = is_simulated_;
  report.photos_planned =
      plan_.cameras.empty() ? static_cast<int>(photos_.size() + skipped_.size()) : flight::photos_in(plan_);
  report.skipped = skipped_;
  report.photos_before = photos_before_;
  report.photos = photos_;
}

void FlightJournal::write(const FlyReport& report) const {
  Json json = {{"plan", digest_}};
  json.update(report_json(report));
  file_.replace([&](const Path& temporary) { write_file(temporary, text_of(json)); });
}

void FlightJournal::write_unfinished() const {
  FlyReport report{Ending::interrupted, "the program ended during the flight"};
  fill(report);
  write(report);
}

void FlightJournal::collect(FlyReport& report) {
  if (writing_.valid()) writing_.get();
  fill(report);
}

}  // namespace pipeline

std::string to_json(const FlyReport& report) { return text_of(pipeline::report_json(report)); }

std::string to_json(const std::vector<FlyReport>& team) {
  Json drones = Json::array();
  for (const FlyReport& report : team) drones.push_back(pipeline::report_json(report));
  return text_of({{"drones", std::move(drones)}});
}

std::string to_json(const TlogSummary& summary) {
  Json vehicles = Json::array();
  for (const TlogVehicle& vehicle : summary.vehicles) {
    vehicles.push_back({{"system", vehicle.system},
                        {"autopilot", vehicle.autopilot},
                        {"modes", vehicle.modes},
                        {"armed", vehicle.armed},
                        {"positions", vehicle.positions},
                        {"path_m", vehicle.path_m}});
  }
  return text_of({{"frames", summary.frames},
                  {"bad_frames", summary.bad_frames},
                  {"skipped_bytes", summary.skipped_bytes},
                  {"duration_s", summary.duration_s},
                  {"vehicles", std::move(vehicles)},
                  {"messages", summary.messages}});
}

}  // namespace vestige
