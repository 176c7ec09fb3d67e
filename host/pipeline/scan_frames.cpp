#include "host/pipeline/scan_frames.h"

#include <fmt/core.h>

#include "host/base/text.h"
#include "host/base/units.h"
#include "host/geometry/se3.h"
#include "kernels/runtime/parallel.h"

namespace vestige::pipeline {
namespace {

using Kind = io::Crs::Kind;

constexpr std::string_view kNoSystem = "none";

Vector3 metres_per_step(const io::Crs& crs) { return {crs.unit_size, crs.unit_size, crs.height_unit_m}; }

std::string units_of(const io::Crs& crs) {
  return printable(crs.unit == crs.height_unit ? crs.unit
                                               : fmt::format("{}, with heights in {}", crs.unit, crs.height_unit));
}

}  // namespace

io::Crs system_named(const std::string& typed, std::string_view option) {
  std::string definition = is_one_of(extension_of(typed), ".prj .wkt") ? read_text(typed) : typed;
  definition = trim(definition, " \t\n");
  if (parse_count(definition)) definition.insert(0, "EPSG:");
  if (lower_case(definition).starts_with("epsg:")) definition.replace(0, 4, "EPSG");
  io::Crs crs = io::crs_library().describe({definition});
  if (crs.kind == Kind::unknown) {
    throw InputError(fmt::format("`{}` takes a coordinate system, as EPSG:25832, WKT or a .prj file; PROJ knows no {}",
                                 option, in_quotes(typed)));
  }
  return crs;
}

ScanFrames::ScanFrames(Rules rules) : rules_(std::move(rules)) {
  if (!rules_.crs.empty()) target_ = system_named(rules_.crs, "crs");
  if (!rules_.source_crs.empty() && rules_.source_crs != kNoSystem)
    source_ = system_named(rules_.source_crs, "source_crs");
  if (rules_.unit.empty()) return;
  const Unit* unit = find_unit(rules_.unit);
  if (unit == nullptr || unit->quantity != Unit::Of::length)
    throw InputError("`unit` takes m, dm, cm, mm, km, ft, us-ft or in, not " + in_quotes(rules_.unit));
  unit_m_ = unit->size;
}

void ScanFrames::Change::apply(std::span<Vector3> points) const {
  kernels::parallel_chunks(points.size(), 1 << 16, [&](std::size_t begin, std::size_t end) {
    const std::span<Vector3> part = points.subspan(begin, end - begin);
    for (Vector3& point : part) point = point.cwiseProduct(gain);
    if (transformation) io::crs_library().apply(*transformation, part);
  });
}

Pose ScanFrames::Change::moved(const Pose& pose) const {
  if (!transformation) return Eigen::Translation3d(pose.translation().cwiseProduct(gain)) * Pose(pose.linear());
  const double step = starts_in_degrees ? 1e-4 : 10;
  const Vector3 at = pose.translation();
  std::array<Vector3, 4> ends = {at + step * Vector3::UnitX(), at + step * Vector3::UnitY(), at + Vector3::UnitZ(), at};
  apply(ends);
  Eigen::Matrix3d axes;
  for (int axis = 0; axis < 3; ++axis) axes.col(axis) = (ends.at(axis) - ends[3]).normalized();
  return Eigen::Translation3d(ends[3]) * Pose(geometry::closest_rotation(axes) * pose.linear());
}

std::optional<io::Crs> ScanFrames::source_of(const io::ScanEntry& entry, const std::string& label, const Vector3& near,
                                             Change& change) {
  const io::CrsLibrary* library = change.stored.empty() && !source_ ? nullptr : &io::crs_library();
  const auto warn = [&](const std::string& text) { warnings.push_back(label + ": " + text); };
  if (!change.stored.empty()) change.named = library->describe(change.stored);
  std::optional<io::Crs> from = rules_.source_crs.empty() ? change.named : source_;
  if (source_ && change.named && change.named->kind != Kind::unknown && !library->are_same(*source_, *change.named))
    warn(fmt::format("names {}, and `source_crs` overrules that", printable(change.named->name)));
  if (!from) return from;
  if (from->kind == Kind::unknown) {
    from->wkt = change.stored.wkt;
    from->name = "a system that PROJ does not know";
    const std::string text = lower_case(from->wkt);
    if (rules_.unit.empty() && (text.find("foot") != std::string::npos || text.find("feet") != std::string::npos))
      warn(
          "its coordinate system is not understood, and seems to be in feet; its numbers are kept, unless you give "
          "`unit`");
    return from;
  }
  // With `source_crs`, the user knows an E57 file's unit better than its standard does.
  const bool is_in_metres = !rules_.unit.empty() || (change.stored.is_in_metres && !(source_ && entry.format == "E57"));
  if (from->kind == Kind::geographic) {
    const Vector2 near_deg = near.head<2>() * degrees(from->unit_size);
    if (source_ || (!is_in_metres && std::abs(near_deg.x()) <= 360 && std::abs(near_deg.y()) <= 90)) return from;
    if (entry.format != "E57" && change.stored.is_in_metres && rules_.unit.empty()) return from;  // Its heights are.
    warn(
        fmt::format("names {}, but its numbers are no degrees; they are taken for metres in no system, unless you give "
                    "`source_crs`",
                    printable(from->name)));
    return std::nullopt;
  }
  if (!is_in_metres || from->is_metric()) return from;
  if (entry.format == "E57" && rules_.unit.empty())
    warn(
        fmt::format("E57 is in metres, so its numbers are taken to be, though its system is in {}; if they are not, "
                    "give that system as `source_crs`",
                    units_of(*from)));
  return library->in_metres(*from, near);
}

void ScanFrames::join(const io::Crs& system, const io::CoordinateSystem& stored, const std::string& label) {
  if (!system_) {
    std::tie(system_, stored_system_, first_label_) = std::tuple(system, stored, label);
    return;
  }
  const bool is_understood = system.kind != Kind::unknown && system_->kind != Kind::unknown;
  if (is_understood ? io::crs_library().are_same(*system_, system) : stored == stored_system_) return;
  const std::string problem =
      fmt::format("is in {}, and {} is in {}", printable(system.name), first_label_, printable(system_->name));
  if (!rules_.allows_mixing)
    fail(label, problem + "; give `crs` to transform all into one system, or `source_crs` if they are in one");
  warnings.push_back(label + ": " + problem + ", so their common bounds mean nothing");
}

const ScanFrames::Change& ScanFrames::change_for(const io::ScanEntry& entry, const io::CoordinateSystem& stored,
                                                 const std::string& label, const Vector3& near) {
  if (const auto known = std::ranges::find(changes_, stored, &Change::stored); known != changes_.end()) return *known;
  Change change{.stored = stored, .gain = Vector3::Constant(unit_m_)};
  const Vector3 near_m = near * unit_m_;
  const std::optional<io::Crs> from = blaming(label, [&] { return source_of(entry, label, near_m, change); });
  if (target_ && (!from || from->kind == Kind::unknown || from->kind == Kind::local))
    fail(label,
         "names no coordinate system that PROJ knows, so it cannot be transformed; give its system as `source_crs`");
  if (!from) return changes_.emplace_back(std::move(change));
  const io::CrsLibrary& library = io::crs_library();
  io::Crs to = target_.value_or(*from);
  blaming(label, [&] {
    const bool is_same = !target_ || library.are_same(*from, to);
    if (!rules_.keeps_units && !to.is_metric()) {
      // All scans in degrees go to the first one's zone.
      const bool has_zone =
          to.kind == Kind::geographic && system_ && !changes_.empty() && changes_.back().starts_in_degrees && !target_;
      std::array place = {near_m};
      if (!is_same && to.kind == Kind::geographic) library.apply(library.between(*from, to, near_m), place);
      const io::Crs metric =
          has_zone && library.are_same(*from, *changes_.back().named) ? *system_ : library.in_metres(to, place[0]);
      warnings.push_back(fmt::format("{}: {} is in {}, so the points are converted to metres, in {}", label,
                                     printable(to.name), units_of(to), printable(metric.name)));
      if (is_same && to.kind != Kind::geographic) change.gain = change.gain.cwiseProduct(metres_per_step(to));
      if (!is_same || to.kind == Kind::geographic) change.transformation = library.between(*from, metric, near_m);
      to = metric;
    } else if (!is_same) {
      change.transformation = library.between(*from, to, near_m);
    }
    return 0;
  });
  change.starts_in_degrees = from->kind == Kind::geographic;
  change.named = rules_.source_crs.empty() ? change.named : from;
  for (const std::string& doubt : change.transformation ? change.transformation->doubts : std::vector<std::string>())
    warnings.push_back(label + ": " + printable(doubt));
  // GeoTIFF keys stay as long as they are true.
  const bool is_as_named = !source_ && change.named && (to.wkt == change.named->wkt || to.kind == Kind::unknown);
  join(to, {to.wkt, is_as_named ? stored.geotiff_records : decltype(stored.geotiff_records)(), stored.prefers_keys},
       label);
  change.has_system = true;
  change.wkt = to.wkt;
  return changes_.emplace_back(std::move(change));
}

Pose ScanFrames::pose_of(const io::ScanEntry& entry, const std::string& label) {
  const Pose pose = entry.file_from_scan.value();
  const Change& change = change_for(entry, entry.coordinate_system, label, pose.translation());
  return change.is_none() ? pose : change.moved(pose);
}

ScanFrames::Outcome ScanFrames::convert(const io::ScanEntry& entry, const std::string& label, io::CloudFile& scan) {
  std::vector<Vector3>& points = scan.cloud.points_m;
  if (points.empty()) return {};
  if (!scan.doubt_of_unit.empty() && rules_.unit.empty() && rules_.source_crs.empty())
    scan.warnings.push_back(scan.doubt_of_unit);
  const Pose old_pose = entry.file_from_scan.value_or(Pose::Identity());
  const Pose middle(Eigen::Translation3d(old_pose * points[points.size() / 2]));
  const Change& change = change_for(entry, scan.coordinate_system, label, middle.translation());
  scan.coordinate_system = {change.wkt};
  if (change.is_none()) return {change.named, change.has_system};
  const bool keeps_own_frame = has_own_frame(entry);
  const Pose scan_from_file = keeps_own_frame ? change.moved(old_pose).inverse() : Pose::Identity();
  if (keeps_own_frame) {
    for (Vector3& point : points) point = old_pose * point;
  }
  change.apply(points);
  for (Vector3& point : points) {
    if (!point.allFinite())
      fail(label, "has points that lie outside what the coordinate system covers; check `crs` and `source_crs`");
    if (keeps_own_frame) point = scan_from_file * point;
  }
  if (!keeps_own_frame) io::rotate_normals(scan.fields, change.moved(middle).linear());
  const auto move_along = [&](std::optional<Pose>& pose) {
    if (pose) pose = scan_from_file * change.moved(old_pose * *pose);
  };
  move_along(scan.records.scan_from_sensor);
  for (io::E57Image& image : scan.records.e57.images) move_along(image.scan_from_image);
  if (scan.records.las) scan.records.las->grid.reset();
  return {change.named, change.has_system};
}

double ScanFrames::metres_per_unit(const io::ScanEntry& entry) {
  if (entry.coordinate_system.empty() || entry.coordinate_system.is_in_metres) return 1;
  const io::Crs crs = io::crs_library().describe(entry.coordinate_system);
  return crs.kind == Kind::geographic || std::abs(crs.unit_size / crs.height_unit_m - 1) > 1e-8 ? NAN : crs.unit_size;
}

}  // namespace vestige::pipeline
