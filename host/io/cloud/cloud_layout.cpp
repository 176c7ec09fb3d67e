#include "host/io/cloud/cloud_layout.h"

#include <algorithm>
#include <bit>

#include "kernels/runtime/parallel.h"

namespace vestige::io {
namespace {

PointField without_values(const PointField& field) {
  return {field.name, field.type, field.scale, field.offset, field.description, field.no_data};
}

bool are_stored_alike(const PointField& a, const PointField& b) {
  return a.type == b.type && a.scale == b.scale && a.offset == b.offset;
}

/// What a point has whose scan lacks the field.
double absent_value(const PointField& field) {
  const std::string_view name = standard_name(field.name);
  if (name == "return_number" || name == "number_of_returns") return 1;
  if (field.no_data) return *field.no_data * field.scale + field.offset;
  return is_real(field.type) && name != "gps_time" ? NAN : field.offset;
}

void note_loss(CloudLayout& layout, const std::string& what) {
  if (std::ranges::count(layout.lost, what) == 0) layout.lost.push_back(what);
}

void include_fields(CloudLayout& whole, const CloudLayout& part) {
  const std::size_t known = whole.fields.size();
  std::vector<bool> is_met(known);
  for (std::size_t i = 0; i < part.fields.size(); ++i) {
    const PointField& field = part.fields[i];
    const PointField* same = find_field(std::span(whole.fields).first(known), field.name);
    if (same == nullptr || find_field(part.fields, same->name) != &field) {
      whole.fields.push_back(field);
      whole.ranges.push_back(part.ranges[i]);
      is_met.push_back(whole.points == 0);
      continue;
    }
    const std::size_t at = same - whole.fields.data();
    is_met[at] = true;
    FieldRange& range = whole.ranges[at];
    range.extend(part.ranges[i]);
    if (!are_stored_alike(*same, field))
      whole.fields[at] = {same->name,
                          range.is_whole ? whole_type_for(range.lowest, range.highest) : FieldType::float64};
  }
  for (std::size_t i = 0; i < is_met.size(); ++i) {
    if (is_met[i]) continue;
    const double value = absent_value(whole.fields[i]);
    whole.ranges[i].extend(std::isnan(value) ? FieldRange{.is_whole = false}
                                             : FieldRange{value, value, value == std::floor(value)});
  }
}

bool is_on_grid(const LasGrid& grid, const LasGrid& other) {
  const Eigen::Array3d steps = (other.offset - grid.offset).array() / grid.scale.array();
  return grid.scale == other.scale && ((steps - steps.round()).abs() < 1e-3).all();
}

void include_las(CloudLayout& whole, std::optional<LasRecords> part, bool is_moved) {
  if (part && is_moved) part->grid.reset();
  if (whole.points == 0) {
    whole.las = std::move(part);
    return;
  }
  if (!whole.las && !part) return;
  const auto plain = [](const LasRecords& other) { return LasRecords{.global_encoding = other.global_encoding}; };
  if (!whole.las) whole.las = plain(*part);
  if (!part) part = plain(*whole.las);
  LasRecords& las = *whole.las;
  if (las.grid && !(part->grid && is_on_grid(*las.grid, *part->grid))) las.grid.reset();
  if (las.color_gain != part->color_gain) las.color_gain = 257;
  if (las.origin != part->origin) las.origin.clear();
  if ((las.global_encoding ^ part->global_encoding) % 2 != 0)
    note_loss(whole, "which scans count GPS time by the week");
  if (las.records != part->records) note_loss(whole, "the LAS records in which the scans differ");
  std::erase_if(las.records, [&](const LasRecord& record) { return std::ranges::count(part->records, record) == 0; });
  las.point_format = std::max(las.point_format, part->point_format);
}

}  // namespace

CloudLayout CloudLayout::of(const CloudFile& scan) {
  const Cloud& cloud = scan.cloud;
  CloudLayout layout{.points = cloud.points_m.size(),
                     .scans = 1,
                     .has_intensity = !cloud.intensity.empty(),
                     .has_colors = !cloud.colors.empty(),
                     .las = scan.records.las,
                     .images = scan.records.e57.images.size(),
                     .has_scanner_details = scan.records.e57.xml.find("<sensor") != std::string::npos,
                     .has_viewpoint = scan.records.scan_from_sensor.has_value(),
                     .viewpoint = scan.records.scan_from_sensor};
  if (layout.las && layout.las->grid) layout.finest_step_m = layout.las->grid->scale.cwiseAbs().minCoeff();
  std::ranges::transform(scan.fields, std::back_inserter(layout.fields), without_values);
  layout.ranges.resize(scan.fields.size());
  kernels::parallel_each(scan.fields.size() + 2, [&](std::size_t task) {
    if (task == 0) {
      constexpr std::uint64_t kBitsBeyondFloat = (std::uint64_t{1} << 29) - 1;
      Bounds bounds_m;
      std::uint64_t bits = 0;
      for (const Vector3& point_m : cloud.points_m) {
        bounds_m.extend(point_m);
        for (const double value : point_m) bits |= std::bit_cast<std::uint64_t>(value);
      }
      layout.bounds_m = bounds_m;
      layout.allows_floats = (bits & kBitsBeyondFloat) == 0;
    } else if (task == 1) {
      FieldRange range;
      for (const float value : cloud.intensity)
        range.extend(std::isfinite(value) ? FieldRange{value, value, value == std::floor(value)}
                                          : FieldRange{.is_whole = false});
      layout.intensity = range;
    } else {
      layout.ranges[task - 2] = range_of(scan.fields[task - 2]);
    }
  });
  return layout;
}

void CloudLayout::include(const CloudLayout& part, const Pose& pose) {
  if (part.points == 0) return;
  const bool is_moved = !pose.matrix().isIdentity(0);
  include_fields(*this, part);
  include_las(*this, part.las, is_moved);
  finest_step_m = std::min(finest_step_m, part.finest_step_m);
  points += part.points;
  scans += part.scans;
  bounds_m.extend(part.bounds_m.transformed(pose));
  allows_floats = allows_floats && part.allows_floats && !is_moved;
  has_intensity = has_intensity || part.has_intensity;
  intensity.extend(part.intensity);
  has_colors = has_colors || part.has_colors;
  images += part.images;
  has_scanner_details = has_scanner_details || part.has_scanner_details;
  has_viewpoint = has_viewpoint || part.has_viewpoint;
  viewpoint = scans == 1 && part.viewpoint ? std::optional(pose * *part.viewpoint) : std::nullopt;
}

void CloudLayout::number_stations(std::size_t last) {
  fields.push_back({std::string(kStationField), whole_type_for(0, static_cast<double>(last))});
  fields.back().description = "The point's scan, from 0";
  ranges.push_back({0, static_cast<double>(last)});
  has_stations = true;
}

bool CloudLayout::fits_floats() const {
  constexpr double kFarthestM = 2048;  // Floats below this round by 0.06 mm at most.
  constexpr double kOwnStepM = 0.9e-6;
  return allows_floats || (finest_step_m > kOwnStepM &&
                           Bounds(Vector3::Constant(-kFarthestM), Vector3::Constant(kFarthestM)).contains(bounds_m));
}

FieldColumns::FieldColumns(const CloudLayout& layout, const CloudFile& scan, const Eigen::Matrix3d& rotation,
                           std::size_t station)
    : cloud_(scan.cloud), rotation_(rotation) {
  for (std::size_t axis = 0; axis < 3; ++axis) normals_.at(axis) = find_field(scan.fields, kNormals.at(axis));
  const bool turns_normals = std::ranges::count(normals_, nullptr) == 0 && !rotation.isIdentity(0);
  for (const PointField& field : layout.fields) {
    Column& column = columns_.emplace_back(Column{find_field(scan.fields, field.name), absent_value(field)});
    for (int i = 0; i < 3; ++i) {
      if (turns_normals && column.source == normals_.at(i)) column.normal_axis = i;
      if (column.source == nullptr && field.name == kDeepColors.at(i)) column.color_channel = i;
    }
  }
  if (layout.has_stations) columns_.back() = {.absent = static_cast<double>(station)};
}

double FieldColumns::value(std::size_t field, std::size_t point) const {
  const Column& column = columns_[field];
  if (column.normal_axis >= 0) {
    return rotation_.row(column.normal_axis)
        .dot(Vector3(normals_[0]->value(point), normals_[1]->value(point), normals_[2]->value(point)));
  }
  if (column.color_channel >= 0)
    return 257 * (cloud_.colors.empty() ? geometry::kNoColor : cloud_.colors[point]).at(column.color_channel);
  return column.source != nullptr ? column.source->value(point) : column.absent;
}

void FieldColumns::store(std::size_t field, std::size_t point, const PointField& format, void* to) const {
  const Column& column = columns_[field];
  if (column.source != nullptr && column.normal_axis < 0 && are_stored_alike(*column.source, format)) {
    with_type(format.type,
              [&](auto zero) { std::memcpy(to, &column.source->bytes[point * sizeof zero], sizeof zero); });
  } else {
    store_number(format.type, (value(field, point) - format.offset) / format.scale, to);
  }
}

void FieldColumns::put(std::size_t field, std::size_t point, const PointField& format, std::string& bytes) const {
  char number[8];
  store(field, point, format, number);
  bytes.append(number, size_of(format.type));
}

PointField unscaled(const PointField& field) {
  return {field.name, is_scaled(field) ? FieldType::float64 : field.type};
}

std::vector<std::string> distinct_names(const CloudLayout& layout, std::vector<std::string> taken,
                                        const std::function<std::string(const std::string&)>& rename) {
  std::vector<std::string> names(layout.fields.size());
  for (std::size_t turn = 0; turn < names.size(); ++turn) {
    // The stations of this merge keep the plain name.
    const std::size_t i = layout.has_stations ? (turn + names.size() - 1) % names.size() : turn;
    const std::string& own = layout.fields[i].name;
    names[i] = rename(own);
    for (int number = 2; std::ranges::count(taken, names[i]) > 0; ++number)
      names[i] = rename(own.substr(0, 26) + "_" + std::to_string(number));
    taken.push_back(names[i]);
  }
  return names;
}

std::string plain_name(std::string name, std::string_view marks) {
  const auto is_plain = [&](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           marks.find(c) != std::string_view::npos;
  };
  std::ranges::replace_if(name, std::not_fn(is_plain), '_');
  return name;
}

}  // namespace vestige::io
