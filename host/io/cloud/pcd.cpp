#include "host/io/cloud/pcd.h"

#include <fmt/core.h>

#include <bit>
#include <cstring>
#include <map>

#include "host/base/text.h"
#include "host/io/cloud/point_fields.h"

extern "C" {
#include <lzf.h>
}

namespace vestige::io {
namespace {

struct PcdHeader {
  std::vector<Field> fields;
  std::vector<std::size_t> counts;  // Values in each field; only the first is used.
  std::size_t record_bytes = 0;
  std::size_t points = 0;
  std::string encoding;
};

using Entries = std::map<std::string, std::vector<std::string_view>>;

bool is_packed_color(const Field& field) { return field.name == "rgb" || field.name == "rgba"; }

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
    const Field field{lower_case(entries["fields"][i]),
                      {static_cast<ScalarType::Kind>(kind % 3), parse_count(entries["size"][i]).value_or(0)}};
    const std::size_t count = parse_count(entries["count"][i]).value_or(0);
    if (kind > 2 || !field.type.valid() || count == 0 || count > kMostValues) {
      fail(file, "the field " + in_quotes(field.name) + " has an impossible TYPE, SIZE or COUNT");
    }
    header.fields.push_back(field);
    header.counts.push_back(count);
    header.record_bytes += field.type.bytes * count;
  }
  const auto number = [&](const char* key) {
    return entries[key].empty() ? std::nullopt : parse_count(entries[key][0]);
  };
  if (!number("points") && !number("width")) fail(file, "has no valid POINTS line");
  header.points = number("points").value_or(number("width").value_or(0) * number("height").value_or(1));
  header.encoding = entries["data"].empty() ? "" : lower_case(entries["data"][0]);
  return header;
}

[[noreturn]] void fail_cut_off(const Path& file, const PcdHeader& header) {
  fail(file, fmt::format("is cut off: its header promises {} points; copy or export it again", header.points));
}

void read_ascii(const Path& file, const PcdHeader& header, Lines& lines, PointCollector& collector) {
  std::vector<double> values(header.fields.size());
  for (std::size_t point = 0; point < header.points;) {
    const auto line = lines.next();
    if (!line) fail_cut_off(file, header);
    const std::vector<std::string_view> words = split(*line);
    if (words.empty()) continue;
    for (std::size_t i = 0, word = 0; i < values.size(); word += header.counts[i++]) {
      const auto value = word < words.size() ? parse_number(words[word]) : std::nullopt;
      if (!value) fail(file, lines.number(), "expected a number for " + in_quotes(header.fields[i].name));
      // Older writers print a packed colour's bits as if they were a float.
      const bool float_bits = is_packed_color(header.fields[i]) && !parse_count(words[word]);
      values[i] = float_bits ? std::bit_cast<std::uint32_t>(static_cast<float>(*value)) : *value;
    }
    collector.add(values);
    ++point;
  }
}

/// Plain data goes point by point; compressed data goes field by field.
void read_binary(const PcdHeader& header, const TextOrBinaryFile& contents, std::string_view data, bool by_field,
                 PointCollector& collector) {
  std::vector<ScalarType> types;
  types.reserve(header.fields.size());
  for (const Field& field : header.fields) {
    types.push_back(is_packed_color(field) ? ScalarType{ScalarType::Kind::unsigned_integer, field.type.bytes}
                                           : field.type);
  }
  std::vector<double> values(types.size());
  collector.reserve(header.points);
  for (std::size_t point = 0; point < header.points; ++point) {
    for (std::size_t i = 0, offset = 0; i < types.size(); ++i) {
      const std::size_t bytes = types[i].bytes * header.counts[i];
      values[i] = types[i].read(
          &data[by_field ? offset * header.points + point * bytes : point * header.record_bytes + offset]);
      offset += bytes;
    }
    collector.add(values);
    if ((point + 1) % kRecordsPerRelease == 0)
      contents.release_before(by_field ? "" : data.substr(point * header.record_bytes));
  }
}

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

CloudFile read_pcd(const Path& file) {
  const TextOrBinaryFile contents(file);
  Lines lines(contents.bytes());
  const PcdHeader header = read_pcd_header(file, lines);
  PointCollector collector(file, header.fields);
  if (header.encoding == "ascii") {
    read_ascii(file, header, lines, collector);
  } else if (header.encoding == "binary") {
    if (lines.rest().size() / header.record_bytes < header.points) fail_cut_off(file, header);
    read_binary(header, contents, lines.rest(), false, collector);
  } else if (header.encoding == "binary_compressed") {
    read_binary(header, contents, decompress(file, header, lines.rest()), true, collector);
  } else {
    fail(file, lines.number(), "DATA must be ascii, binary or binary_compressed");
  }
  return std::move(collector).finish();
}

std::unique_ptr<CloudWriter> pcd_writer(const Path& file, const CloudLayout& layout) {
  const bool is_single = layout.fits_floats();
  std::string names = "x y z";
  std::string sizes = is_single ? "4 4 4" : "8 8 8";
  std::string types = "F F F";
  std::string counts = "1 1 1";
  for (const auto& [name, is_there] : {std::pair{"intensity", layout.has_intensity}, {"rgb", layout.has_colors}}) {
    if (!is_there) continue;
    names += std::string(" ") + name;
    sizes += " 4";
    types += " F";  // PCL wants even the colour's bits declared as a float.
    counts += " 1";
  }
  return record_writer(
      file,
      fmt::format("# .PCD v0.7\nVERSION 0.7\nFIELDS {}\nSIZE {}\nTYPE {}\nCOUNT {}\nWIDTH {}\nHEIGHT 1\n"
                  "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {}\nDATA binary\n",
                  names, sizes, types, counts, layout.points, layout.points),
      [=](const PointRecord& point, std::string& bytes) {
        put_position(bytes, point.position_m, is_single);
        if (layout.has_intensity) put(bytes, point.intensity);
        if (layout.has_colors) put(bytes, point.color[0] << 16 | point.color[1] << 8 | point.color[2]);
      });
}

}  // namespace vestige::io
