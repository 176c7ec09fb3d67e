#include "host/io/cloud/las.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "host/base/text.h"
#include "host/io/cloud/point_fields.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

constexpr std::size_t kOldHeaderBytes = 227;
constexpr std::size_t kHeaderBytes14 = 375;
constexpr std::size_t kExtraFieldBytes = 192;
constexpr std::uint16_t kWktRecord = 2112;
constexpr std::uint16_t kGeoKeysRecord = 34735;
constexpr std::uint16_t kExtraFieldsRecord = 4;
constexpr std::uint8_t kFloatType = 9;
constexpr std::string_view kProjectionUser = "LASF_Projection";
constexpr std::string_view kSpecificationUser = "LASF_Spec";
constexpr std::string_view kRawIntensity = "raw_intensity";

/// Offsets within a record; 0 for what it lacks.
struct PointFormat {
  std::size_t bytes, time, color;
};
constexpr std::array<PointFormat, 11> kPointFormats = {{{20, 0, 0},
                                                        {28, 20, 0},
                                                        {26, 0, 20},
                                                        {34, 20, 28},
                                                        {57, 20, 0},
                                                        {63, 20, 28},
                                                        {30, 22, 0},
                                                        {36, 22, 30},
                                                        {38, 22, 30},
                                                        {59, 22, 0},
                                                        {67, 22, 30}}};

struct LasHeader {
  std::size_t format = 0, record_bytes = 0, first_point = 0, points = 0;
  Vector3 scale, offset;
  CoordinateSystem coordinate_system;
  std::string_view extra_fields;
};

std::string_view up_to_zero(std::string_view text) { return text.substr(0, text.find('\0')); }

[[noreturn]] void refuse_laz(const Path& file) {
  const auto for_shell = [](const Path& path) {
    std::string word = path.string().starts_with('-') ? "'./" : "'";
    for (const char c : path.string()) word += c == '\'' ? std::string("'\\''") : std::string(1, c);
    return word + "'";
  };
  const Path plain = Path(file).replace_extension(extension_of(file) == ".las" ? ".plain.las" : ".las");
  fail(file, fmt::format("is compressed (LAZ), which is not read yet; convert it with: laszip -i {0} -o {1}  (or: pdal "
                         "translate {0} {1})",
                         for_shell(file), for_shell(plain)));
}

/// Those before the points give their length in two bytes, and those after them in eight.
template <class Length>
void read_variable_records(std::string_view bytes, std::size_t at, std::size_t count, LasHeader& header) {
  constexpr std::size_t kPrefixBytes = 52 + sizeof(Length);
  for (; count > 0 && at <= bytes.size() && bytes.size() - at >= kPrefixBytes; --count) {
    const std::string_view user = up_to_zero(bytes.substr(at + 2, 16));
    const auto number = value_at<std::uint16_t>(bytes, at + 18);
    const std::string_view body = bytes.substr(at + kPrefixBytes, value_at<Length>(bytes, at + 20));
    if (user == kProjectionUser && number == kWktRecord) header.coordinate_system.wkt = up_to_zero(body);
    if (user == kProjectionUser && number >= kGeoKeysRecord) header.coordinate_system.geotiff_records[number] = body;
    if (user == kSpecificationUser && number == kExtraFieldsRecord) header.extra_fields = body;
    at += kPrefixBytes + body.size();
  }
}

LasHeader read_las_header(const Path& file, std::string_view bytes) {
  if (!bytes.starts_with("LASF")) fail(file, "is not a LAS file: it does not start with 'LASF'");
  const bool is_14 = bytes.size() > 25 && bytes[25] >= 4;
  if (bytes.size() < (is_14 ? kHeaderBytes14 : kOldHeaderBytes))
    fail(file, "is cut off in its header; copy or export it again");
  LasHeader header{.format = value_at<std::uint8_t>(bytes, 104),
                   .record_bytes = value_at<std::uint16_t>(bytes, 105),
                   .first_point = value_at<std::uint32_t>(bytes, 96),
                   .points = value_at<std::uint32_t>(bytes, 107)};
  if (header.format >= 64) refuse_laz(file);
  if (bytes[24] != 1 || value_at<std::uint8_t>(bytes, 25) > 4)
    fail(file, "is not LAS 1.0 to 1.4; export it as one of these");
  if (is_14) header.points = std::max<std::size_t>(header.points, value_at<std::uint64_t>(bytes, 247));
  for (int axis = 0; axis < 3; ++axis) {
    header.scale[axis] = value_at<double>(bytes, 131 + 8 * axis);
    header.offset[axis] = value_at<double>(bytes, 155 + 8 * axis);
  }
  if (header.format >= kPointFormats.size() || header.record_bytes < kPointFormats.at(header.format).bytes ||
      header.first_point < kOldHeaderBytes || !header.scale.allFinite() || !header.offset.allFinite() ||
      (header.scale.array() == 0).any()) {
    fail(file, "has an impossible point format, record length, scale or offset in its header; export it again");
  }
  if (header.first_point > bytes.size() || (bytes.size() - header.first_point) / header.record_bytes < header.points)
    fail(file, fmt::format("is cut off: its header promises {} points; copy or export it again", header.points));
  read_variable_records<std::uint16_t>(bytes.substr(0, header.first_point), value_at<std::uint16_t>(bytes, 94),
                                       value_at<std::uint32_t>(bytes, 100), header);
  if (is_14) {
    read_variable_records<std::uint64_t>(bytes, value_at<std::uint64_t>(bytes, 235),
                                         value_at<std::uint32_t>(bytes, 243), header);
  }
  return header;
}

bool is_in_feet(const CoordinateSystem& system) {
  constexpr std::uint16_t kLinearUnitsKey = 3076;
  const std::string wkt = lower_case(system.wkt);
  if (wkt.find("foot") != std::string::npos || wkt.find("feet") != std::string::npos) return true;
  const auto keys = system.geotiff_records.find(kGeoKeysRecord);
  for (std::size_t at = 8; keys != system.geotiff_records.end() && at + 8 <= keys->second.size(); at += 8) {
    const auto unit = value_at<std::uint16_t>(keys->second, at + 6);
    if (value_at<std::uint16_t>(keys->second, at) == kLinearUnitsKey) return unit == 9002 || unit == 9003;
  }
  return false;
}

std::string padded(std::string_view text, std::size_t length) {
  return std::string(text).append(length - text.size(), 0);
}

std::string variable_record(std::string_view user, std::uint16_t number, std::string_view body) {
  std::string bytes = std::string(2, 0) + padded(user, 16);
  put(bytes, number);
  put(bytes, static_cast<std::uint16_t>(body.size()));
  return bytes.append(32, 0).append(body);
}

/// How a layout's points go into records.
struct LasEncoding {
  Vector3 scale, offset;
  bool has_raw_intensity = false;
  double intensity_bias = 0;
  double intensity_gain = 1;

  explicit LasEncoding(const CloudLayout& layout) : offset(layout.bounds_m.center().array().round()) {
    for (int axis = 0; axis < 3; ++axis) {
      constexpr std::array kScales = {1e-6, 1e-5, 1e-4, 1e-3};
      const auto* fitting = std::ranges::find_if(
          kScales, [&](double step) { return layout.bounds_m.sizes()[axis] / 2 + 1 < step * INT32_MAX; });
      if (fitting == kScales.end())
        throw InputError("the points span over 4,000 km, which LAS cannot hold to a millimetre; write .e57 or .ply");
      scale[axis] = *fitting;
    }
    const double low = layout.lowest_intensity;
    const double high = layout.highest_intensity;
    has_raw_intensity = layout.has_intensity && !(layout.has_whole_intensity && low >= 0 && high <= UINT16_MAX);
    if (!has_raw_intensity) return;
    const bool is_share = low >= 0 && high <= 1;
    intensity_bias = is_share ? 0 : low;
    intensity_gain = UINT16_MAX / (is_share ? 1 : high - low);
  }

  void encode(const PointRecord& point, bool has_colors, std::string& bytes) const {
    constexpr std::uint8_t kOnlyReturn = 0b001'001;
    put(bytes, Eigen::Vector3i((point.position_m - offset).cwiseQuotient(scale).array().round().cast<int>()));
    const double level = (point.intensity - intensity_bias) * intensity_gain;
    put(bytes, static_cast<std::uint16_t>(level > 0 ? std::round(std::min<double>(level, UINT16_MAX)) : 0));
    put(bytes, std::array<std::uint8_t, 6>{kOnlyReturn});
    for (int channel = 0; channel < 3 && has_colors; ++channel)
      put(bytes, static_cast<std::uint16_t>(257 * point.color[channel]));
    if (has_raw_intensity) put(bytes, point.intensity);
  }
};

std::string las_header(const CloudLayout& layout, const LasEncoding& encoding, const Bounds& bounds_m) {
  const CoordinateSystem& system = layout.coordinate_system;
  const bool has_wkt = !system.wkt.empty() && system.wkt.size() < UINT16_MAX;
  std::vector<std::string> records;
  if (has_wkt) records.push_back(variable_record(kProjectionUser, kWktRecord, system.wkt + '\0'));
  for (const auto& [number, body] : system.geotiff_records) {
    if (!has_wkt && body.size() <= UINT16_MAX) records.push_back(variable_record(kProjectionUser, number, body));
  }
  if (encoding.has_raw_intensity) {
    records.push_back(
        variable_record(kSpecificationUser, kExtraFieldsRecord,
                        padded(std::string{0, 0, kFloatType, 0}.append(kRawIntensity), kExtraFieldBytes)));
  }
  std::string bytes(kHeaderBytes14, 0);
  for (const std::string& record : records) bytes += record;
  const auto set = [&](std::size_t at, auto value) { std::memcpy(&bytes[at], &value, sizeof value); };
  const std::uint8_t format = layout.has_colors ? 2 : 0;
  const std::time_t now = std::time(nullptr);
  std::tm today{};
  gmtime_r(&now, &today);
  bytes.replace(0, 4, "LASF").replace(24, 2, "\1\4").replace(26, 5, "OTHER").replace(58, 7, "Vestige");
  set(6, static_cast<std::uint16_t>(has_wkt ? 16 : 0));
  set(90, static_cast<std::uint16_t>(today.tm_yday + 1));
  set(92, static_cast<std::uint16_t>(today.tm_year + 1900));
  set(94, std::uint16_t{kHeaderBytes14});
  set(96, static_cast<std::uint32_t>(bytes.size()));
  set(100, static_cast<std::uint32_t>(records.size()));
  set(104, format);
  set(105, static_cast<std::uint16_t>(kPointFormats.at(format).bytes + (encoding.has_raw_intensity ? 4 : 0)));
  // Each count stands twice: of all points, and of first returns.
  for (const int at : {107, 111}) set(at, static_cast<std::uint32_t>(layout.points > UINT32_MAX ? 0 : layout.points));
  for (const int at : {247, 255}) set(at, std::uint64_t{layout.points});
  for (int axis = 0; axis < 3; ++axis) {
    const auto as_stored = [&](double value_m) {
      return std::round((value_m - encoding.offset[axis]) / encoding.scale[axis]) * encoding.scale[axis] +
             encoding.offset[axis];
    };
    set(131 + 8 * axis, encoding.scale[axis]);
    set(155 + 8 * axis, encoding.offset[axis]);
    set(179 + 16 * axis, as_stored(bounds_m.max()[axis]));
    set(187 + 16 * axis, as_stored(bounds_m.min()[axis]));
  }
  return bytes;
}

}  // namespace

CloudFile read_las(const Path& file) {
  const MappedFile contents(file);
  const LasHeader header = read_las_header(file, contents.bytes());
  const PointFormat& format = kPointFormats.at(header.format);
  const std::string_view extra = header.extra_fields;
  const bool has_raw_intensity = extra.size() >= kExtraFieldBytes && extra[2] == kFloatType &&
                                 up_to_zero(extra.substr(4, 32)) == kRawIntensity &&
                                 header.record_bytes >= format.bytes + 4;
  std::vector<Field> fields = {{"x"}, {"y"}, {"z"}, {"intensity"}, {"red"}, {"green"}, {"blue"}};
  if (format.color == 0) fields.resize(4);
  PointCollector collector(file, fields);
  collector.reserve(header.points);
  std::vector<double> values(fields.size());
  bool has_classes = false;
  for (std::size_t point = 0; point < header.points; ++point) {
    const std::string_view record = contents.bytes().substr(header.first_point + point * header.record_bytes);
    for (int axis = 0; axis < 3; ++axis) {
      values[axis] =
          value_at<std::int32_t>(record, sizeof(std::int32_t) * axis) * header.scale[axis] + header.offset[axis];
      if (format.color != 0)
        values[4 + axis] = value_at<std::uint16_t>(record, format.color + sizeof(std::uint16_t) * axis);
    }
    values[3] = has_raw_intensity ? value_at<float>(record, format.bytes)
                                  : static_cast<float>(value_at<std::uint16_t>(record, 12));
    has_classes = has_classes || record[header.format < 6 ? 15 : 16] != 0;
    collector.add(values);
    if ((point + 1) % kRecordsPerRelease == 0) contents.release_before(contents.bytes().size() - record.size());
  }
  CloudFile result = std::move(collector).finish();
  // Every record has room for an intensity, so zeros throughout mean that there is none.
  if (std::ranges::all_of(result.cloud.intensity, [](float value) { return value == 0; })) result.cloud.intensity = {};
  result.coordinate_system = header.coordinate_system;
  if (is_in_feet(header.coordinate_system))
    result.warnings.emplace_back("is in feet, and its numbers are kept as they are");
  if (has_classes) result.unread_fields.emplace_back("classification");
  if (format.time != 0) result.unread_fields.emplace_back("gps_time");
  if (header.record_bytes > format.bytes + (has_raw_intensity ? 4 : 0))
    result.unread_fields.emplace_back("extra bytes");
  return result;
}

std::unique_ptr<CloudWriter> las_writer(const Path& file, const CloudLayout& layout) {
  const LasEncoding encoding(layout);
  const auto header = [=](const Bounds& bounds_m) { return las_header(layout, encoding, bounds_m); };
  return record_writer(
      file, header(layout.bounds_m),
      [encoding, has_colors = layout.has_colors](const PointRecord& point, std::string& bytes) {
        encoding.encode(point, has_colors, bytes);
      },
      header);
}

}  // namespace vestige::io
