#include "host/io/cloud/pcd.h"

#include <fmt/format.h>

#include <bit>
#include <cstring>
#include <map>

#include "host/base/text.h"
#include "host/io/cloud/point_fields.h"
#include "host/io/pose/pose_file.h"

extern "C" {
#include <lzf.h>
}

namespace vestige::io {
namespace {

struct PcdHeader {
  /// Of a value, in bytes. Compressed data goes field by field, and a field may have several values.
  struct Place {
    std::size_t of_field, within_field, field_bytes;
  };

  std::vector<Field> fields;  // One for each value.
  std::vector<Place> places;
  std::size_t grid_width = 0;  // Of an organised cloud.
  std::optional<Pose> viewpoint;
  std::size_t record_bytes = 0;
  std::size_t points = 0;
  std::string encoding;
};

using Entries = std::map<std::string, std::vector<std::string_view>>;

bool is_packed_color(const Field& field) { return meaning_of(field.name) == "rgb"; }

Entries read_entries(const Path& file, Lines& lines) {
  constexpr std::size_t kLongestHeader = 1000;
  Entries entries;
  while (!entries.contains("data")) {
    const auto line = lines.next();
    if (!line || lines.number() > kLongestHeader) fail(file, "is not a PCD file, or is cut off: it has no DATA line");
    const std::vector<std::string_view> words = split(*line);
    if (!words.empty()) entries[lower_case(words[0])].assign(words.begin() + 1, words.end());
  }
  return entries;
}

/// Nothing for the usual one, which says nothing.
std::optional<Pose> viewpoint_in(const std::vector<std::string_view>& words) {
  if (words.size() != 7) return std::nullopt;
  const auto number = [&](std::size_t i) { return parse_number(words[i]).value_or(NAN); };
  std::optional<Pose> pose =
      rigid_pose({number(0), number(1), number(2)}, {number(3), number(4), number(5), number(6)});
  if (pose && pose->matrix().isIdentity(0)) pose.reset();
  return pose;
}

PcdHeader read_pcd_header(const Path& file, Lines& lines) {
  constexpr std::size_t kMostValues = 1 << 16;
  Entries entries = read_entries(file, lines);
  const std::size_t fields = entries["fields"].size();
  if (!entries.contains("count")) entries["count"].assign(fields, "1");
  if (entries["size"].size() != fields || entries["type"].size() != fields || entries["count"].size() != fields) {
    fail(file, "FIELDS, SIZE, TYPE and COUNT differ in length");
  }
  PcdHeader header;
  for (std::size_t i = 0; i < fields; ++i) {
    const std::size_t kind = std::string_view("iuf").find(lower_case(entries["type"][i]).front());
    const Field field{std::string(entries["fields"][i]),
                      {static_cast<ScalarType::Kind>(kind % 3), parse_count(entries["size"][i]).value_or(0)}};
    const std::size_t count = parse_count(entries["count"][i]).value_or(0);
    if (kind > 2 || !field.type.valid() || count == 0 || count > kMostValues - header.fields.size()) {
      fail(file, "the field " + in_quotes(field.name) + " has an impossible TYPE, SIZE or COUNT");
    }
    for (std::size_t k = 0; k < count; ++k) {
      const bool is_plain = count == 1 || field.name == "_" || (k == 0 && !meaning_of(field.name).empty());
      header.fields.push_back({is_plain ? field.name : fmt::format("{}[{}]", field.name, k), field.type});
      header.places.push_back({header.record_bytes, k * field.type.bytes, count * field.type.bytes});
    }
    header.record_bytes += field.type.bytes * count;
  }
  const auto number = [&](const char* key) {
    return entries[key].empty() ? std::nullopt : parse_count(entries[key][0]);
  };
  if (!number("points") && !number("width")) fail(file, "has no valid POINTS line");
  header.points = number("points").value_or(number("width").value_or(0) * number("height").value_or(1));
  const std::size_t width = number("width").value_or(0);
  if (width > 1 && width < header.points && header.points / width == number("height")) header.grid_width = width;
  header.viewpoint = viewpoint_in(entries["viewpoint"]);
  header.encoding = entries["data"].empty() ? "" : lower_case(entries["data"][0]);
  return header;
}

[[noreturn]] void fail_cut_off(const Path& file, const PcdHeader& header) {
  fail(file, fmt::format("is cut off: its header promises {} points; copy or export it again", header.points));
}

/// Gives a collector the records, each with its place in the grid after it.
class PcdRecords {
 public:
  PcdRecords(const Path& file, const PcdHeader& header, Detail detail)
      : header_(header), collector_(file, with_grid(header), detail), values_(header.fields.size() + 2) {
    for (std::size_t i = 0; i < header.fields.size(); ++i) {
      const Field& field = header.fields[i];
      // Read as a double, the bits of a 64-bit integer pass as they are.
      types_.push_back(is_packed_color(field)
                           ? ScalarType{ScalarType::Kind::unsigned_integer, field.type.bytes}
                           : (collector_.takes_bits(i) ? ScalarType{ScalarType::Kind::real, 8} : field.type));
    }
  }

  void read_ascii(const Path& file, Lines& lines) {
    for (std::size_t point = 0; point < header_.points;) {
      const auto line = lines.next();
      if (!line) fail_cut_off(file, header_);
      const std::vector<std::string_view> words = split(*line);
      if (words.empty()) continue;
      for (std::size_t i = 0; i < types_.size(); ++i) {
        const Field& field = header_.fields[i];
        const auto value = i < words.size() ? parse_number(words[i]) : std::nullopt;
        if (!value) fail(file, lines.number(), "expected a number for " + in_quotes(field.name));
        values_[i] = *value;
        // Older writers print a packed colour's bits as if they were a float.
        if (types_[i].kind != ScalarType::Kind::real && !parse_count(words[i]) && is_packed_color(field))
          values_[i] = std::bit_cast<std::uint32_t>(static_cast<float>(*value));
        if (types_[i].kind == ScalarType::Kind::real && field.type.kind != ScalarType::Kind::real)
          values_[i] = integer_bits_of(words[i]);
      }
      add(point++);
    }
  }

  void read_binary(const TextOrBinaryFile& contents, std::string_view data, bool by_field) {
    collector_.reserve(header_.points);
    for (std::size_t point = 0; point < header_.points; ++point) {
      for (std::size_t i = 0; i < types_.size(); ++i) {
        const auto& [of_field, within_field, field_bytes] = header_.places[i];
        values_[i] = types_[i].read(&data[within_field + (by_field ? of_field * header_.points + point * field_bytes
                                                                   : point * header_.record_bytes + of_field)]);
      }
      add(point);
      if ((point + 1) % kRecordsPerRelease == 0)
        contents.release_before(by_field ? "" : data.substr(point * header_.record_bytes));
    }
  }

  CloudFile finish() && { return std::move(collector_).finish(); }

 private:
  static std::vector<Field> with_grid(const PcdHeader& header) {
    std::vector<Field> fields = header.fields;
    if (header.grid_width > 0) fields.insert(fields.end(), {{"row_index"}, {"column_index"}});
    return fields;
  }

  void add(std::size_t point) {
    if (header_.grid_width > 0) {
      const std::size_t row = point / header_.grid_width;
      values_[types_.size()] = static_cast<double>(row);
      values_.back() = static_cast<double>(point % header_.grid_width);
    }
    collector_.add(values_);
  }

  const PcdHeader& header_;
  PointCollector collector_;
  std::vector<ScalarType> types_;
  std::vector<double> values_;
};

std::string decompress(const Path& file, const PcdHeader& header, std::string_view data) {
  constexpr std::size_t kBestRatio = 90;  // LZF's longest match is 264 bytes for 3.
  std::uint32_t sizes[2] = {};
  if (data.size() < sizeof sizes) fail_cut_off(file, header);
  std::memcpy(sizes, data.data(), sizeof sizes);
  const auto [packed, unpacked] = sizes;
  if (packed > data.size() - sizeof sizes || unpacked > packed * kBestRatio ||
      unpacked / header.record_bytes < header.points) {
    fail_cut_off(file, header);
  }
  std::string bytes(unpacked, 0);
  if (packed > 0 && lzf_decompress(data.data() + sizeof sizes, packed, bytes.data(), unpacked) != unpacked) {
    fail(file, "its compressed data is damaged; copy or export it again");
  }
  return bytes;
}

}  // namespace

CloudFile read_pcd(const Path& file, Detail detail) {
  const TextOrBinaryFile contents(file);
  Lines lines(contents.bytes());
  const PcdHeader header = read_pcd_header(file, lines);
  PcdRecords records(file, header, detail);
  if (header.encoding == "ascii") {
    records.read_ascii(file, lines);
  } else if (header.encoding == "binary") {
    if (lines.rest().size() / header.record_bytes < header.points) fail_cut_off(file, header);
    records.read_binary(contents, lines.rest(), false);
  } else if (header.encoding == "binary_compressed") {
    records.read_binary(contents, decompress(file, header, lines.rest()), true);
  } else {
    fail(file, lines.number(), "DATA must be ascii, binary or binary_compressed");
  }
  CloudFile result = std::move(records).finish();
  result.records.scan_from_sensor = header.viewpoint;
  return result;
}

std::unique_ptr<CloudWriter> pcd_writer(const Path& file, const CloudLayout& layout) {
  const bool is_single = layout.fits_floats();
  std::string names, sizes, types, counts;
  const auto declare = [&](const std::string& name, FieldType type, std::size_t count = 1) {
    names += " " + name;
    sizes += fmt::format(" {}", size_of(type));
    types += is_real(type) ? " F" : (is_signed(type) ? " I" : " U");
    counts += fmt::format(" {}", count);
  };
  for (const char* axis : {"x", "y", "z"}) declare(axis, is_single ? FieldType::float32 : FieldType::float64);
  if (layout.has_intensity) declare("intensity", FieldType::float32);
  if (layout.has_colors) declare("rgb", FieldType::float32);  // PCL wants even the colour's bits declared as a float.
  const std::vector<std::string> own =
      distinct_names(layout, {"x", "y", "z", "intensity", "rgb", "_"}, [](const std::string& name) {
        const std::string_view standard = standard_name(name);
        return std::ranges::count(kNormals, standard) > 0 ? std::string("normal_") + standard[1]
                                                          : plain_name(name, "[]-.");
      });
  std::vector<PointField> formats(own.size());
  for (std::size_t i = 0; i < own.size(); ++i) formats[i] = {own[i], unscaled(layout.fields[i]).type};
  for (std::size_t i = 0, count = 0; i < formats.size(); i += count) {
    count = array_length(formats, i);
    declare(count > 1 ? array_name(formats[i]) : formats[i].name, formats[i].type, count);
  }
  const Pose viewpoint = layout.viewpoint.value_or(Pose::Identity());
  const Eigen::Quaterniond turn(viewpoint.linear());
  return record_writer(
      file, layout,
      fmt::format("# .PCD v0.7\nVERSION 0.7\nFIELDS{}\nSIZE{}\nTYPE{}\nCOUNT{}\nWIDTH {}\nHEIGHT 1\n"
                  "VIEWPOINT {} {:.9g} {:.9g}\nPOINTS {}\nDATA binary\n",
                  names, sizes, types, counts, layout.points, fmt::join(Vector3(viewpoint.translation()), " "),
                  turn.w(), fmt::join(Vector3(turn.vec()), " "), layout.points),
      [=](const PointRecord& point, std::string& bytes) {
        put_position(bytes, point.position_m, is_single);
        if (layout.has_intensity) put(bytes, point.intensity);
        if (layout.has_colors) put(bytes, point.color[0] << 16 | point.color[1] << 8 | point.color[2]);
        for (std::size_t i = 0; i < formats.size(); ++i) point.fields.put(i, point.index, formats[i], bytes);
      });
}

}  // namespace vestige::io
