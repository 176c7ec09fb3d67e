// The parts of a LAS file: its header, its variable-length records, and where a point's record has each field.
#pragma once

#include "host/io/cloud/cloud_file.h"

namespace vestige::io {

constexpr std::size_t kFirstExtendedFormat = 6;
constexpr std::size_t kLasHeaderBytes = 375;
constexpr std::size_t kLasIntensityOffset = 12;
constexpr std::size_t kExtraFieldBytes = 192;
constexpr std::uint16_t kHasWkt = 16;  ///< In the global encoding.

/// Intensity that 16 bits cannot hold is stretched to them, and kept as it was in an extra field of this name.
constexpr std::string_view kRawIntensity = "raw_intensity";

struct LasRecordKey {
  std::string_view user;
  std::uint16_t number;

  [[nodiscard]] bool fits(const LasRecord& record) const { return record.user == user && record.number == number; }
  [[nodiscard]] LasRecord with(std::string body) const { return {std::string(user), number, "", std::move(body)}; }
};
constexpr LasRecordKey kWktRecord = {"LASF_Projection", 2112};
constexpr LasRecordKey kExtraFieldsRecord = {"LASF_Spec", 4};
constexpr LasRecordKey kLaszipRecord = {"laszip encoded", 22204};
constexpr LasRecordKey kCopcInfoRecord = {"copc", 1};
constexpr LasRecordKey kCopcHierarchyRecord = {"copc", 1000};

/// Offsets within a record; 0 for what it lacks.
struct LasPointFormat {
  std::size_t bytes, time, color, infrared, wave_packet;
};
inline constexpr std::array<LasPointFormat, 11> kLasPointFormats = {{{20, 0, 0, 0, 0},
                                                                     {28, 20, 0, 0, 0},
                                                                     {26, 0, 20, 0, 0},
                                                                     {34, 20, 28, 0, 0},
                                                                     {57, 20, 0, 0, 28},
                                                                     {63, 20, 28, 0, 34},
                                                                     {30, 22, 0, 0, 0},
                                                                     {36, 22, 30, 0, 0},
                                                                     {38, 22, 30, 36, 0},
                                                                     {59, 22, 0, 0, 30},
                                                                     {67, 22, 30, 36, 38}}};

struct LasDimension {
  PointField format;
  std::size_t offset = 0;
  int shift = 0;
  int bits = 0;            ///< Of a field that shares its byte; else 0.
  std::uint8_t usual = 0;  ///< What a writer without the field puts there.

  [[nodiscard]] std::uint8_t mask() const { return bits == 0 ? 255 : ((1 << bits) - 1) << shift; }
};

/// All but position, intensity and colour.
std::vector<LasDimension> standard_dimensions(std::size_t point_format);

/// A record of that format in which each of them has its usual value.
std::string usual_record(std::size_t point_format, std::size_t record_bytes);

/// Of the bytes from `offset` to `end`. Those that `descriptors` leave out become ExtraBytes[0] and so on.
std::vector<LasDimension> extra_dimensions(std::string_view descriptors, std::size_t offset, std::size_t end);

std::string descriptors_of(std::span<const PointField> extra_fields);

struct LasHeader {
  std::size_t point_format = 0, record_bytes = 0, first_point = 0, points = 0;
  bool is_compressed = false;
  LasGrid grid;
  std::uint16_t global_encoding = 0;
  std::string origin;
  std::vector<LasRecord> records;  ///< From before the points and after them, but for waveforms.

  // For writing.
  Bounds bounds;
  std::array<std::uint64_t, 15> points_by_return{};
  std::size_t first_extended_record = 0;
  std::size_t extended_records = 0;

  /// Empty if there is none.
  [[nodiscard]] std::string_view record(const LasRecordKey& key) const;
};

LasHeader read_las_header(const Path& file, std::string_view bytes);

/// With its records, each of which must be short.
std::string las_header_bytes(const LasHeader& header);

/// For after the points.
std::string extended_record_bytes(const LasRecord& record);

}  // namespace vestige::io
