#include <fmt/core.h>

#include <algorithm>
#include <atomic>

#include "host/base/text.h"
#include "host/io/cloud/las.h"
#include "host/io/cloud/las_format.h"
#include "host/io/cloud/laz.h"
#include "host/io/cloud/point_fields.h"
#include "kernels/runtime/parallel.h"

namespace vestige::io {
namespace {

constexpr std::uint16_t kFirstGeoTiffRecord = 34735;

CoordinateSystem coordinate_system_in(const LasHeader& header) {
  const std::string_view wkt = header.record(kWktRecord);
  CoordinateSystem system{std::string(trim(wkt.substr(0, wkt.find('\0')), " \t\r\n'"))};
  for (const LasRecord& record : header.records) {
    if (record.user == kWktRecord.user && record.number >= kFirstGeoTiffRecord)
      system.geotiff_records[record.number] = record.body;
  }
  system.prefers_keys = (header.global_encoding & kHasWkt) == 0 && header.point_format < kFirstExtendedFormat;
  return system;
}

/// The others describe this file's own layout, index or coordinate system, which a writer makes anew.
bool is_carried(const LasRecord& record) {
  return !kExtraFieldsRecord.fits(record) && record.user != kWktRecord.user && record.user != kLaszipRecord.user &&
         !is_one_of(record.user, "copc entwine liblas LAStools");
}

/// Takes the records a few runs at a time, and spreads those over the threads.
class LasPoints {
 public:
  LasPoints(const LasHeader& header, Detail detail, std::size_t expected_points)
      : header_(header),
        color_offset_(kLasPointFormats.at(header.point_format).color),
        expected_points_(expected_points),
        detail_(detail),
        usual_(usual_record(header.point_format, kLasPointFormats.at(header.point_format).bytes)) {
    if (detail == Detail::everything) {
      for (const LasDimension& dimension : standard_dimensions(header.point_format)) columns_.push_back({dimension});
    }
    for (const LasDimension& dimension :
         extra_dimensions(header.record(kExtraFieldsRecord), usual_.size(), header.record_bytes)) {
      if (dimension.format.name == kRawIntensity && dimension.format.type == FieldType::float32) {
        raw_intensity_offset_ = dimension.offset;
      } else if (detail == Detail::everything && columns_.size() < kMostFields) {
        columns_.push_back({dimension, true});
      } else if (detail == Detail::everything && scan_.unread_fields.empty()) {
        scan_.unread_fields.push_back(fmt::format("the extra bytes from {} on", dimension.format.name));
      }
    }
    for (std::size_t channel = 0; channel < 3 && color_offset_ != 0; ++channel)
      columns_.push_back({{{"", FieldType::uint16}, color_offset_ + 2 * channel}, true});
    scan_.cloud.points_m.reserve(expected_points);
  }

  void add(const std::vector<std::string_view>& runs) {
    std::vector<std::size_t> starts = {scan_.cloud.points_m.size()};
    for (const std::string_view run : runs) starts.push_back(starts.back() + run.size() / header_.record_bytes);
    make_room(runs, starts.front(), starts.back());
    kernels::parallel_each(runs.size(), [&](std::size_t i) { take(runs[i], starts[i]); });
  }

  CloudFile finish() && {
    scan_.records.las = {.point_format = header_.point_format,
                         .grid = header_.grid,
                         .global_encoding = header_.global_encoding,
                         .origin = header_.origin};
    std::ranges::copy_if(header_.records, std::back_inserter(scan_.records.las->records), is_carried);
    const std::size_t fields = columns_.size() - (color_offset_ != 0 ? 3 : 0);
    for (Column& column : std::span(columns_).first(fields)) {
      PointField& field = column.dimension.format;
      while (std::ranges::count(scan_.fields, field.name, &PointField::name) > 0) field.name += '_';
      if (column.is_in_use) scan_.fields.push_back(std::move(field));
    }
    if (color_offset_ != 0) {
      const auto channel = [&](std::size_t i) { return std::move(columns_[fields + i].dimension.format); };
      scan_.records.las->color_gain = take_deep_colors(scan_, {channel(0), channel(1), channel(2)}, false, detail_);
    }
    if (has_missed_returns_)
      scan_.dropped = scan_.erase_points([&](std::size_t i) { return is_missed_return(scan_.cloud.points_m[i]); });
    return std::move(scan_);
  }

 private:
  struct Column {
    LasDimension dimension;  // Its format takes the values.
    bool is_in_use = false;
  };

  /// Every record has room for the standard fields, so one that has its usual value throughout is not there.
  void make_room(const std::vector<std::string_view>& runs, std::size_t before, std::size_t after) {
    std::vector<std::array<std::uint8_t, 68>> unusual(runs.size());
    kernels::parallel_each(runs.size(), [&](std::size_t i) {
      std::array<std::uint8_t, 68> bits{};
      const std::size_t end = usual_.size();
      for (std::size_t at = 0; at < runs[i].size(); at += header_.record_bytes) {
        for (std::size_t k = kLasIntensityOffset; k < end; ++k) bits[k] |= runs[i][at + k] ^ usual_[k];
      }
      unusual[i] = bits;
    });
    const auto is_unusual = [&](std::size_t offset, std::size_t bytes, std::uint8_t mask) {
      return std::ranges::any_of(unusual, [&](const auto& bits) {
        return std::any_of(&bits.at(offset), &bits.at(offset + bytes),
                           [&](std::uint8_t byte) { return (byte & mask) != 0; });
      });
    };
    const auto grow = [&](auto& values, std::size_t per_point, auto earlier) {
      values.reserve(std::max(expected_points_ * per_point, values.capacity()));
      values.resize(before * per_point, earlier);
      values.resize(after * per_point);
    };
    scan_.cloud.points_m.resize(after);
    has_intensity_ = has_intensity_ || raw_intensity_offset_ != 0 || is_unusual(kLasIntensityOffset, 2, 255);
    if (has_intensity_) grow(scan_.cloud.intensity, 1, 0.0f);
    kernels::parallel_each(columns_.size(), [&](std::size_t i) {
      auto& [dimension, is_in_use] = columns_[i];
      const std::size_t bytes = size_of(dimension.format.type);
      is_in_use = is_in_use || is_unusual(dimension.offset, bytes, dimension.mask());
      if (is_in_use) grow(dimension.format.bytes, bytes, dimension.usual);
    });
  }

  void take(std::string_view run, std::size_t first) {
    constexpr std::size_t kPointsInCache = 512;
    const std::size_t step = header_.record_bytes;
    for (; !run.empty(); first += kPointsInCache) {
      const std::size_t count = std::min(kPointsInCache, run.size() / step);
      take_points(run, first, count);
      for (Column& column : columns_) {
        if (column.is_in_use) take_field(run.data(), first, count, column.dimension);
      }
      run.remove_prefix(count * step);
    }
  }

  void take_points(std::string_view run, std::size_t first, std::size_t count) {
    const auto [scale, offset] = header_.grid;
    for (std::size_t i = 0, at = 0; i < count; ++i, at += header_.record_bytes) {
      const auto steps = value_at<std::array<std::int32_t, 3>>(run, at);
      const Vector3 point = Vector3(steps[0], steps[1], steps[2]).cwiseProduct(scale) + offset;
      if (is_missed_return(point)) has_missed_returns_ = true;
      scan_.cloud.points_m[first + i] = point;
      if (!has_intensity_) continue;
      scan_.cloud.intensity[first + i] =
          raw_intensity_offset_ != 0 ? value_at<float>(run, at + raw_intensity_offset_)
                                     : static_cast<float>(value_at<std::uint16_t>(run, at + kLasIntensityOffset));
    }
  }

  void take_field(const char* records, std::size_t first, std::size_t count, LasDimension& dimension) const {
    const char* from = records + dimension.offset;
    const std::size_t step = header_.record_bytes;
    std::uint8_t* to = &dimension.format.bytes[first * size_of(dimension.format.type)];
    if (dimension.bits > 0) {
      const int mask = dimension.mask(), shift = dimension.shift;
      for (std::size_t i = 0; i < count; ++i) to[i] = (from[i * step] & mask) >> shift;
      return;
    }
    with_type(dimension.format.type, [&](auto zero) {
      for (std::size_t i = 0; i < count; ++i) std::memcpy(to + i * sizeof zero, from + i * step, sizeof zero);
    });
  }

  const LasHeader& header_;
  std::size_t color_offset_, expected_points_;
  Detail detail_;
  std::string usual_;
  std::vector<Column> columns_;  // Those of colour come last.
  std::size_t raw_intensity_offset_ = 0;
  bool has_intensity_ = false;
  std::atomic<bool> has_missed_returns_ = false;
  CloudFile scan_;
};

/// How many bytes of records are held at once: enough to keep every thread busy.
std::size_t bytes_at_once() { return std::min<std::size_t>(kernels::thread_count(), 16) << 24; }

CloudFile read_plain(const MappedFile& contents, const LasHeader& header, Detail detail) {
  const std::size_t run_bytes = ((1 << 20) / header.record_bytes) * header.record_bytes;
  LasPoints points(header, detail, header.points);
  std::string_view rest = contents.bytes().substr(header.first_point, header.points * header.record_bytes);
  while (!rest.empty()) {
    std::vector<std::string_view> runs;
    while (!rest.empty() && runs.size() * run_bytes < bytes_at_once())
      rest.remove_prefix(runs.emplace_back(rest.substr(0, run_bytes)).size());
    points.add(runs);
    contents.release_before(rest.data() - contents.bytes().data());
  }
  return std::move(points).finish();
}

CloudFile read_compressed(const Path& file, const MappedFile& contents, const LasHeader& header, Detail detail) {
  const LazReader laz(file, contents.bytes(), header);
  const std::vector<LazChunk>& chunks = laz.chunks();
  // Hardly any real file has more points than this for its size, and a damaged header must not claim the memory.
  LasPoints points(header, detail, std::min(header.points, contents.bytes().size() * 64 / header.record_bytes));
  std::vector<std::string> records;
  for (std::size_t first = 0, end = 0; first < chunks.size(); first = end) {
    for (std::size_t bytes = 0; end < chunks.size() && bytes < bytes_at_once(); ++end)
      bytes += chunks[end].points * header.record_bytes;
    records.resize(end - first);
    kernels::parallel_each(records.size(), [&](std::size_t i) { laz.decode(chunks[first + i], records[i]); });
    points.add({records.begin(), records.end()});
    contents.release_before(chunks[end - 1].offset);
  }
  return std::move(points).finish();
}

CloudFile read_las(const Path& file, Detail detail) {
  constexpr std::uint16_t kHasWaveforms = 2 | 4;
  const MappedFile contents(file);
  const LasHeader header = read_las_header(file, contents.bytes());
  CloudFile scan = header.is_compressed && header.points > 0 ? read_compressed(file, contents, header, detail)
                                                             : read_plain(contents, header, detail);
  scan.coordinate_system = coordinate_system_in(header);
  if ((header.global_encoding & kHasWaveforms) != 0 && kLasPointFormats.at(header.point_format).wave_packet != 0)
    scan.unread_fields.emplace_back("the waveforms");
  const Vector3 step = header.grid.scale.cwiseAbs();
  const auto is_on_globe = [](const Vector3& point) { return std::abs(point.x()) <= 360 && std::abs(point.y()) <= 90; };
  if (scan.coordinate_system.empty() && step.x() < 2e-7 && step.z() > 500 * step.x() &&
      std::ranges::all_of(scan.cloud.points_m, is_on_globe))
    scan.doubt_of_unit =
        "seems to be in degrees, and names no coordinate system, so it is taken to be in metres; give `source_crs`";
  return scan;
}

}  // namespace

ScanEntry open_las(const Path& file) {
  return {.read = [file](Detail detail) { return read_las(file, detail); },
          .coordinate_system = coordinate_system_in(read_las_header(file, MappedFile(file).bytes()))};
}

}  // namespace vestige::io
