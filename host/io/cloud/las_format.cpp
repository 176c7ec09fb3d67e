#include "host/io/cloud/las_format.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "host/base/text.h"
#include "host/io/cloud/cloud_writer.h"
#include "host/io/cloud/point_fields.h"

namespace vestige::io {
namespace {

constexpr std::size_t kOldHeaderBytes = 227;
constexpr LasRecordKey kWaveformsRecord = {"LASF_Spec", 65535};

// In the descriptor of an extra field.
constexpr int kHasNoData = 1, kHasScale = 8, kHasOffset = 16;
constexpr std::size_t kNameAt = 4, kNoDataAt = 40, kScaleAt = 112, kOffsetAt = 136, kDescriptionAt = 160;
constexpr std::size_t kScalarTypes = 10;

std::string up_to_zero(std::string_view text) { return std::string(text.substr(0, text.find('\0'))); }

std::string padded(std::string_view text, std::size_t length) {
  std::string bytes(text.substr(0, length));
  bytes.resize(length);
  return bytes;
}

template <class T>
void set_at(std::string& bytes, std::size_t at, T value) {
  std::memcpy(&bytes[at], &value, sizeof value);
}

FieldType widest_of(FieldType type) {
  return is_real(type) ? FieldType::float64 : (is_signed(type) ? FieldType::int64 : FieldType::uint64);
}

/// Those before the points give their length in two bytes, and those after them in eight.
template <class Length>
void read_records(std::string_view bytes, std::size_t at, std::size_t count, std::vector<LasRecord>& records) {
  constexpr std::size_t kPrefixBytes = 52 + sizeof(Length);
  for (; count > 0 && at <= bytes.size() && bytes.size() - at >= kPrefixBytes; --count) {
    LasRecord& record =
        records.emplace_back(LasRecord{up_to_zero(bytes.substr(at + 2, 16)), value_at<std::uint16_t>(bytes, at + 18),
                                       up_to_zero(bytes.substr(at + kPrefixBytes - 32, 32))});
    const std::string_view body = bytes.substr(at + kPrefixBytes, value_at<Length>(bytes, at + 20));
    record.body = kWaveformsRecord.fits(record) ? "" : body;
    if (kWaveformsRecord.fits(record)) records.pop_back();
    at += kPrefixBytes + body.size();
  }
}

template <class Length>
std::string record_bytes(const LasRecord& record) {
  std::string bytes = std::string(2, 0) + padded(record.user, 16);
  put(bytes, record.number);
  put(bytes, static_cast<Length>(record.body.size()));
  return bytes + padded(record.description, 32) + record.body;
}

}  // namespace

std::vector<LasDimension> standard_dimensions(std::size_t point_format) {
  using enum FieldType;
  std::vector<LasDimension> all;
  const auto add = [&](const char* name, FieldType type, std::size_t offset) { all.push_back({{name, type}, offset}); };
  // From the lowest bit up.
  const auto share = [&](std::size_t offset, std::initializer_list<std::pair<const char*, int>> parts) {
    int shift = 0;
    for (const auto& [name, bits] : parts)
      all.push_back({{name, uint8}, offset, std::exchange(shift, shift + bits), bits});
  };
  if (point_format < kFirstExtendedFormat) {
    share(14, {{"return_number", 3}, {"number_of_returns", 3}, {"scan_direction_flag", 1}, {"edge_of_flight_line", 1}});
    share(15, {{"classification", 5}, {"synthetic", 1}, {"key_point", 1}, {"withheld", 1}});
    add("scan_angle", int8, 16);
    add("user_data", uint8, 17);
    add("point_source_id", uint16, 18);
  } else {
    share(14, {{"return_number", 4}, {"number_of_returns", 4}});
    share(15, {{"synthetic", 1},
               {"key_point", 1},
               {"withheld", 1},
               {"overlap", 1},
               {"scanner_channel", 2},
               {"scan_direction_flag", 1},
               {"edge_of_flight_line", 1}});
    add("classification", uint8, 16);
    add("user_data", uint8, 17);
    all.push_back({{"scan_angle", int16, 0.006}, 18});
    add("point_source_id", uint16, 20);
  }
  all[0].usual = all[1].usual = 1;
  const LasPointFormat& format = kLasPointFormats.at(point_format);
  if (format.time != 0) add("gps_time", float64, format.time);
  if (format.infrared != 0) add("nir", uint16, format.infrared);
  if (const std::size_t at = format.wave_packet; at != 0) {
    add("wavepacket_index", uint8, at);
    add("wavepacket_offset", uint64, at + 1);
    add("wavepacket_size", uint32, at + 9);
    add("return_point_wave_location", float32, at + 13);
    add("x_t", float32, at + 17);
    add("y_t", float32, at + 21);
    add("z_t", float32, at + 25);
  }
  return all;
}

std::string usual_record(std::size_t point_format, std::size_t record_bytes) {
  std::string record(record_bytes, 0);
  for (const LasDimension& dimension : standard_dimensions(point_format))
    record[dimension.offset] = static_cast<char>(record[dimension.offset] | dimension.usual << dimension.shift);
  return record;
}

std::vector<LasDimension> extra_dimensions(std::string_view descriptors, std::size_t offset, std::size_t end) {
  std::vector<LasDimension> all;
  for (; descriptors.size() >= kExtraFieldBytes; descriptors.remove_prefix(kExtraFieldBytes)) {
    // Type 0 is a run of bytes. Types 11 to 30 are pairs and triples of 1 to 10.
    const std::size_t code = value_at<std::uint8_t>(descriptors, 2);
    const int options = code == 0 ? 0 : descriptors[3];
    const std::size_t count = code == 0 ? value_at<std::uint8_t>(descriptors, 3) : (code - 1) / kScalarTypes + 1;
    const auto type = static_cast<FieldType>(code == 0 ? 0 : (code - 1) % kScalarTypes);
    if (code > 3 * kScalarTypes || offset + count * size_of(type) > end) break;
    std::string name = printable(up_to_zero(descriptors.substr(kNameAt, 32)));
    if (name.empty()) name = fmt::format("extra_{}", all.size());
    for (std::size_t k = 0; k < count; ++k, offset += size_of(type)) {
      PointField format{count == 1 ? name : fmt::format("{}[{}]", name, k), type};
      format.description = up_to_zero(descriptors.substr(kDescriptionAt, 32));
      if ((options & kHasNoData) != 0) format.no_data = load_number(widest_of(type), &descriptors[kNoDataAt + 8 * k]);
      if ((options & kHasScale) != 0) format.scale = value_at<double>(descriptors, kScaleAt + 8 * k);
      if ((options & kHasOffset) != 0) format.offset = value_at<double>(descriptors, kOffsetAt + 8 * k);
      if (!std::isnormal(format.scale) || !std::isfinite(format.offset))
        std::tie(format.scale, format.offset) = std::pair(1, 0);
      all.push_back({format, offset});
    }
  }
  for (std::size_t k = 0; offset + k < end; ++k)
    all.push_back(
        {{end - offset == 1 ? "ExtraBytes" : fmt::format("ExtraBytes[{}]", k), FieldType::uint8}, offset + k});
  return all;
}

std::string descriptors_of(std::span<const PointField> extra_fields) {
  std::string all;
  for (std::size_t i = 0, count = 0; i < extra_fields.size(); i += count) {
    const PointField& first = extra_fields[i];
    count = array_length(extra_fields, i);
    const bool is_run = count > 3 && count < 256 && first.type == FieldType::uint8 && !is_scaled(first);
    if (count > 3 && !is_run) count = 1;
    std::string bytes =
        padded(std::string(kNameAt, 0) + (count > 1 ? array_name(first) : first.name).substr(0, 32), kDescriptionAt) +
        padded(first.description, 32);
    int options = 0;
    for (std::size_t k = 0; k < count && !is_run; ++k) {
      const PointField& field = extra_fields[i + k];
      options |= (field.no_data ? kHasNoData : 0) | (is_scaled(field) ? kHasScale | kHasOffset : 0);
      store_number(widest_of(field.type), field.no_data.value_or(0), &bytes[kNoDataAt + 8 * k]);
      set_at(bytes, kScaleAt + 8 * k, field.scale);
      set_at(bytes, kOffsetAt + 8 * k, field.offset);
    }
    if ((options & kHasScale) == 0) std::fill(&bytes[kScaleAt], &bytes[kDescriptionAt], 0);
    bytes[2] = static_cast<char>(is_run ? 0 : 1 + static_cast<std::size_t>(first.type) + kScalarTypes * (count - 1));
    bytes[3] = static_cast<char>(is_run ? count : options);
    all += bytes;
  }
  return all;
}

std::string_view LasHeader::record(const LasRecordKey& key) const {
  const auto found =
      std::find_if(records.rbegin(), records.rend(), [&](const LasRecord& one) { return key.fits(one); });
  return found == records.rend() ? std::string_view() : found->body;
}

LasHeader read_las_header(const Path& file, std::string_view bytes) {
  if (!bytes.starts_with("LASF")) fail(file, "is not a LAS file: it does not start with 'LASF'");
  const bool is_14 = bytes.size() > 25 && bytes[25] >= 4;
  if (bytes.size() < (is_14 ? kLasHeaderBytes : kOldHeaderBytes))
    fail(file, "is cut off in its header; copy or export it again");
  if (bytes[24] != 1 || value_at<std::uint8_t>(bytes, 25) > 4)
    fail(file, "is not LAS 1.0 to 1.4; export it as one of these");
  const auto format_byte = value_at<std::uint8_t>(bytes, 104);
  LasHeader header{.point_format = format_byte % 64U,
                   .record_bytes = value_at<std::uint16_t>(bytes, 105),
                   .first_point = value_at<std::uint32_t>(bytes, 96),
                   .points = value_at<std::uint32_t>(bytes, 107),
                   .is_compressed = format_byte >= 64,
                   .global_encoding = value_at<std::uint16_t>(bytes, 6),
                   .origin = std::string(bytes.substr(4, 2)).append(bytes.substr(8, 16)).append(bytes.substr(26, 32))};
  if (is_14) header.points = std::max<std::size_t>(header.points, value_at<std::uint64_t>(bytes, 247));
  auto& [scale, offset] = header.grid;
  for (int axis = 0; axis < 3; ++axis) {
    scale[axis] = value_at<double>(bytes, 131 + 8 * axis);
    offset[axis] = value_at<double>(bytes, 155 + 8 * axis);
  }
  if (header.point_format >= kLasPointFormats.size() ||
      header.record_bytes < kLasPointFormats.at(header.point_format).bytes || header.first_point < kOldHeaderBytes ||
      !scale.allFinite() || !offset.allFinite() || (scale.array() == 0).any()) {
    fail(file, "has an impossible point format, record length, scale or offset in its header; export it again");
  }
  if (header.first_point > bytes.size() ||
      (!header.is_compressed && (bytes.size() - header.first_point) / header.record_bytes < header.points))
    fail(file, fmt::format("is cut off: its header promises {} points; copy or export it again", header.points));
  read_records<std::uint16_t>(bytes.substr(0, header.first_point), value_at<std::uint16_t>(bytes, 94),
                              value_at<std::uint32_t>(bytes, 100), header.records);
  if (is_14 && value_at<std::uint64_t>(bytes, 235) >= header.first_point)
    read_records<std::uint64_t>(bytes, value_at<std::uint64_t>(bytes, 235), value_at<std::uint32_t>(bytes, 243),
                                header.records);
  return header;
}

std::string las_header_bytes(const LasHeader& header) {
  std::string bytes(kLasHeaderBytes, 0);
  for (const LasRecord& record : header.records) bytes += record_bytes<std::uint16_t>(record);
  const auto set = [&](std::size_t at, auto value) { set_at(bytes, at, value); };
  const std::time_t now = std::time(nullptr);
  std::tm today{};
  gmtime_r(&now, &today);
  bytes.replace(0, 4, "LASF").replace(24, 2, "\1\4").replace(26, 5, "OTHER").replace(58, 7, "Vestige");
  if (const std::string& origin = header.origin; !origin.empty())
    bytes.replace(4, 2, origin, 0, 2).replace(8, 16, origin, 2, 16).replace(26, 32, origin, 18, 32);
  set(6, header.global_encoding);
  set(90, static_cast<std::uint16_t>(today.tm_yday + 1));
  set(92, static_cast<std::uint16_t>(today.tm_year + 1900));
  set(94, std::uint16_t{kLasHeaderBytes});
  set(96, static_cast<std::uint32_t>(bytes.size()));
  set(100, static_cast<std::uint32_t>(header.records.size()));
  set(104, static_cast<std::uint8_t>(header.point_format + (header.is_compressed ? 128 : 0)));
  set(105, static_cast<std::uint16_t>(header.record_bytes));
  if (header.point_format < kFirstExtendedFormat && header.points <= UINT32_MAX) {
    set(107, static_cast<std::uint32_t>(header.points));
    for (std::size_t i = 0; i < 5; ++i) set(111 + 4 * i, static_cast<std::uint32_t>(header.points_by_return.at(i)));
  }
  for (int axis = 0; axis < 3; ++axis) {
    set(131 + 8 * axis, header.grid.scale[axis]);
    set(155 + 8 * axis, header.grid.offset[axis]);
    set(179 + 16 * axis, header.bounds.max()[axis]);
    set(187 + 16 * axis, header.bounds.min()[axis]);
  }
  set(235, std::uint64_t{header.extended_records > 0 ? header.first_extended_record : 0});
  set(243, static_cast<std::uint32_t>(header.extended_records));
  set(247, std::uint64_t{header.points});
  set(255, header.points_by_return);
  return bytes;
}

std::string extended_record_bytes(const LasRecord& record) { return record_bytes<std::uint64_t>(record); }

}  // namespace vestige::io
