#include "host/io/cloud/las_encoding.h"

#include <algorithm>

#include "host/base/text.h"

namespace vestige::io {
namespace {

/// The scans' own, so that every coordinate stays as it is; else the finest that fits.
LasGrid grid_for(const CloudLayout& layout) {
  if (layout.las && layout.las->grid) {
    const LasGrid& own = *layout.las->grid;
    const auto fits = [&](const Vector3& at) {
      return ((at - own.offset).cwiseQuotient(own.scale).array().round().abs() <= INT32_MAX).all();
    };
    if (fits(layout.bounds_m.min()) && fits(layout.bounds_m.max())) return own;
  }
  LasGrid grid{.offset = layout.bounds_m.center().array().round()};
  for (int axis = 0; axis < 3; ++axis) {
    constexpr std::array kScales = {1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3};
    const double finest = layout.is_in_degrees && axis < 2 ? 0 : std::min(layout.finest_step_m, 1e-6) / 2;
    const double reach =
        std::max(layout.bounds_m.max()[axis] - grid.offset[axis], grid.offset[axis] - layout.bounds_m.min()[axis]);
    const auto* fitting =
        std::ranges::find_if(kScales, [&](double step) { return step >= finest && reach / step + 1 < INT32_MAX; });
    if (fitting == kScales.end())
      throw InputError("the points span over 4,000 km, which LAS cannot hold to a millimetre; write .e57 or .ply");
    grid.scale[axis] = *fitting;
  }
  return grid;
}

bool holds(const LasDimension& dimension, const PointField& field, const FieldRange& range) {
  const PointField& format = dimension.format;
  if (is_real(format.type)) return !is_64_bit_integer(field.type) || range.highest < 0x1p53;
  if (is_64_bit_integer(format.type)) return range.is_whole && range.lowest >= 0;
  const int bits = dimension.bits > 0 ? dimension.bits : 8 * static_cast<int>(size_of(format.type));
  const double lowest = is_signed(format.type) ? -std::exp2(bits - 1) : 0;
  // The scan angle is the one field with a scale, and is rounded to it.
  return (range.is_whole || is_scaled(format)) && range.lowest / format.scale >= lowest &&
         range.highest / format.scale < lowest + std::exp2(bits) - 0.5;
}

}  // namespace

LasEncoding::LasEncoding(const CloudLayout& layout, bool is_copc) : grid(grid_for(layout)) {
  choose_format(layout, is_copc);
  const auto place_of = [&](std::string_view name) -> std::size_t {
    return std::ranges::find(layout.fields, name, &PointField::name) - layout.fields.begin();
  };
  const std::array colors = {place_of(kDeepColors[0]), place_of(kDeepColors[1]), place_of(kDeepColors[2])};
  if (layout.has_colors && std::ranges::max(colors) < layout.fields.size()) deep_colors_ = colors;
  if (layout.las) color_gain_ = layout.las->color_gain;
  const auto [low, high, is_whole] = layout.intensity;
  has_raw_intensity_ = layout.has_intensity && !(is_whole && low >= 0 && high <= UINT16_MAX);
  if (has_raw_intensity_) {
    const bool is_share = low >= 0 && high <= 1;
    intensity_bias_ = is_share ? 0 : low;
    intensity_gain_ = UINT16_MAX / (is_share ? 1 : high - low);
  }
  // Programs that know no extra bytes tell scans apart by their source.
  for (const LasDimension& dimension : standard_dimensions(point_format)) {
    if (dimension.format.name == "point_source_id" && layout.has_stations &&
        find_field(layout.fields, "point_source_id") == nullptr)
      station_as_source_ = {layout.fields.size() - 1, dimension};
  }
  record_bytes = kLasPointFormats.at(point_format).bytes + (has_raw_intensity_ ? sizeof(float) : 0);
  add_extra_fields(layout);
  usual_ = usual_record(point_format, record_bytes);
}

void LasEncoding::choose_format(const CloudLayout& layout, bool is_copc) {
  const std::size_t own = layout.las ? layout.las->point_format : 0;
  std::size_t best_score = 0;
  for (std::size_t format = 0; format < kLasPointFormats.size(); ++format) {
    const LasPointFormat& parts = kLasPointFormats.at(format);
    if ((parts.color == 0 && layout.has_colors) ||
        (is_copc && (format < kFirstExtendedFormat || parts.wave_packet != 0)))
      continue;
    std::vector<Slot> slots;
    for (const LasDimension& dimension : standard_dimensions(format)) {
      const PointField* field = find_field(layout.fields, dimension.format.name);
      const std::size_t at = field != nullptr ? field - layout.fields.data() : 0;
      if (field != nullptr && holds(dimension, *field, layout.ranges[at])) slots.push_back({at, dimension});
    }
    // Black where there was no colour would pass for colour.
    const bool adds_color = parts.color != 0 && !layout.has_colors;
    const std::size_t score = 2 * slots.size() + (format == own ? 1 : 0) + (adds_color ? 1 : 100);
    if (score > best_score) std::tie(best_score, point_format, standard_) = std::tuple(score, format, std::move(slots));
  }
}

void LasEncoding::add_extra_fields(const CloudLayout& layout) {
  constexpr std::size_t kMostDescribed = UINT16_MAX / kExtraFieldBytes - 1;
  constexpr std::size_t kMostRecordBytes = 1024;
  // Readers take a field with a standard name for the standard one.
  const std::vector<LasDimension> standard = standard_dimensions(kLasPointFormats.size() - 1);
  const std::vector<std::string> names =
      distinct_names(layout, {std::string(kRawIntensity)}, [&](const std::string& name) {
        const bool is_standard =
            is_one_of(name, "X Y Z x y z intensity red green blue scan_angle_rank") ||
            std::ranges::count(standard, name, [](const LasDimension& one) { return one.format.name; }) > 0;
        return (is_standard ? "raw_" + name : name).substr(0, name.ends_with(']') ? 40 : 32);
      });
  for (std::size_t i = 0; i < layout.fields.size(); ++i) {
    if (std::ranges::count(standard_, i, &Slot::field) > 0 ||
        (deep_colors_ && std::ranges::count(*deep_colors_, i) > 0))
      continue;
    if (extra_.size() == kMostDescribed || record_bytes > kMostRecordBytes) {
      left_out.push_back(layout.fields[i].name);
      continue;
    }
    extra_.push_back({i, {layout.fields[i], record_bytes}});
    extra_.back().dimension.format.name = names[i];
    record_bytes += size_of(layout.fields[i].type);
  }
}

std::string LasEncoding::descriptors() const {
  std::vector<PointField> formats;
  if (has_raw_intensity_) formats.push_back({std::string(kRawIntensity), FieldType::float32});
  for (const Slot& slot : extra_) formats.push_back(slot.dimension.format);
  return descriptors_of(formats);
}

void LasEncoding::encode(const PointRecord& point, std::string& bytes) const {
  bytes.append(usual_);
  char* record = &bytes[bytes.size() - record_bytes];
  const auto set = [&](std::size_t at, auto value) { std::memcpy(record + at, &value, sizeof value); };
  for (int axis = 0; axis < 3; ++axis)
    set(sizeof(std::int32_t) * axis,
        static_cast<std::int32_t>(std::llrint((point.position_m[axis] - grid.offset[axis]) / grid.scale[axis])));
  const double level = (point.intensity - intensity_bias_) * intensity_gain_;
  set(kLasIntensityOffset, static_cast<std::uint16_t>(level > 0 ? std::round(std::min<double>(level, UINT16_MAX)) : 0));
  const LasPointFormat& format = kLasPointFormats[point_format];
  for (std::size_t channel = 0; channel < 3 && format.color != 0; ++channel) {
    const double color =
        deep_colors_ ? point.fields.value((*deep_colors_)[channel], point.index) : color_gain_ * point.color[channel];
    store_number(FieldType::uint16, color, record + format.color + 2 * channel);
  }
  for (const auto& [field, dimension] : standard_) {
    char* to = record + dimension.offset;
    const char others = static_cast<char>(*to & ~dimension.mask());
    point.fields.store(field, point.index, dimension.format, to);
    if (dimension.bits > 0) *to = static_cast<char>(others | static_cast<std::uint8_t>(*to) << dimension.shift);
  }
  if (station_as_source_)
    store_number(FieldType::uint16, point.fields.value(station_as_source_->field, point.index) + 1,
                 record + station_as_source_->dimension.offset);
  if (has_raw_intensity_) set(format.bytes, point.intensity);
  for (const auto& [field, dimension] : extra_)
    point.fields.store(field, point.index, dimension.format, record + dimension.offset);
}

}  // namespace vestige::io
