#include <fmt/core.h>

#include <bit>
#include <sstream>

#include "host/base/text.h"
#include "host/io/cloud/e57.h"
#include "host/io/cloud/e57_pages.h"
#include "host/io/cloud/e57_xml.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"
#include "vestige/version.h"

namespace vestige::io {
namespace {

/// A field of the prototype. Whole numbers fill their bytes, counted from the least that their type has.
struct E57Column {
  std::string name;
  FieldType type;
  std::function<void(std::size_t point, void* to)> store;
};

/// E57's own name for a field, or else one in an extension.
std::string e57_name(const std::string& name, const E57Records& records) {
  constexpr std::pair<std::string_view, std::string_view> kOwnNames[] = {
      {"row_index", "rowIndex"}, {"column_index", "columnIndex"},
      {"gps_time", "timeStamp"}, {"number_of_returns", "returnCount"},
      {"nx", "nor:normalX"},     {"ny", "nor:normalY"},
      {"nz", "nor:normalZ"}};
  if (is_one_of(name, "isIntensityInvalid isColorInvalid isTimeStampInvalid")) return name;
  for (const auto& [standard, own] : kOwnNames) {
    if (standard_name(name) == standard) return std::string(own);
  }
  const std::size_t colon = name.find(':');
  const bool has_prefix = colon != std::string::npos && records.namespaces.contains(name.substr(0, colon));
  std::string local = plain_name(has_prefix ? name.substr(colon + 1) : name, "-.");
  if (local.empty() || std::isalpha(static_cast<unsigned char>(local[0])) == 0) local.insert(0, "_");
  return (has_prefix ? name.substr(0, colon) : std::string(kOwnE57Prefix)) + ":" + local;
}

std::vector<E57Column> columns_of(const CloudFile& scan, const CloudLayout& layout, const FieldColumns& fields) {
  const Cloud& cloud = scan.cloud;
  std::vector<E57Column> columns;
  const auto add = [&](const std::string& name, FieldType type, auto value_at) {
    columns.push_back({name, type, [=](std::size_t point, void* to) { store_number(type, value_at(point), to); }});
  };
  for (int axis = 0; axis < 3; ++axis) {
    add(std::string("cartesian") + "XYZ"[axis], layout.allows_floats ? FieldType::float32 : FieldType::float64,
        [&cloud, axis](std::size_t i) { return cloud.points_m[i][axis]; });
  }
  if (layout.has_intensity)
    add("intensity", FieldType::float32, [&cloud](std::size_t i) { return cloud.intensity[i]; });
  const bool is_deep = layout.has_colors && std::ranges::all_of(kDeepColors, [&](std::string_view name) {
                         return find_field(scan.fields, name);
                       });
  for (std::size_t channel = 0; channel < 3 && layout.has_colors; ++channel) {
    const PointField* deep = is_deep ? find_field(scan.fields, kDeepColors.at(channel)) : nullptr;
    add(std::array{"colorRed", "colorGreen", "colorBlue"}.at(channel), is_deep ? FieldType::uint16 : FieldType::uint8,
        [&cloud, deep, channel](std::size_t i) { return deep != nullptr ? deep->value(i) : cloud.colors[i][channel]; });
  }
  const std::vector<std::string> names =
      distinct_names(layout, {}, [&](const std::string& name) { return e57_name(name, scan.records.e57); });
  for (std::size_t k = 0; k < names.size(); ++k) {
    const PointField& field = layout.fields[k];
    if (is_deep && std::ranges::count(kDeepColors, field.name) > 0) continue;
    if (field.name == "return_number" && layout.ranges[k].lowest >= 1 && !is_real(field.type)) {
      add("returnIndex", field.type, [&fields, k](std::size_t i) { return fields.value(k, i) - 1; });
      continue;
    }
    PointField format = unscaled(field);
    // E57's whole numbers are signed.
    const bool is_too_large = format.type == FieldType::uint64 && layout.ranges[k].highest >= 0x1p63;
    if (is_too_large) format.type = FieldType::float64;
    columns.push_back({names[k], format.type == FieldType::uint64 ? FieldType::int64 : format.type,
                       [&fields, k, format](std::size_t point, void* to) { fields.store(k, point, format, to); }});
  }
  return columns;
}

void declare(pugi::xml_node prototype, const E57Column& column) {
  pugi::xml_node field = add_node(prototype, column.name, is_real(column.type) ? "Float" : "Integer");
  if (column.type == FieldType::float32) field.append_attribute("precision") = "single";
  with_type(column.type, [&]<class T>(T /*zero*/) {
    if constexpr (std::is_integral_v<T>) {
      field.append_attribute("minimum") = static_cast<long long>(std::numeric_limits<T>::min());
      field.append_attribute("maximum") = static_cast<long long>(std::numeric_limits<T>::max());
    }
  });
}

void add_limits(pugi::xml_node scan, const CloudLayout& layout, const std::vector<E57Column>& columns) {
  const pugi::xml_node bounds = add_node(scan, "cartesianBounds", "Structure");
  for (int axis = 0; axis < 3; ++axis) {
    const std::string letter(1, "xyz"[axis]);
    add_numbers(bounds, "Float",
                {{letter + "Minimum", layout.bounds_m.min()[axis]}, {letter + "Maximum", layout.bounds_m.max()[axis]}});
  }
  if (layout.has_intensity && !scan.child("intensityLimits")) {
    // Readers stretch intensity between its limits, which would spoil values that are shares already.
    const bool is_share = layout.intensity.lowest >= 0 && layout.intensity.highest <= 1;
    add_numbers(add_node(scan, "intensityLimits", "Structure"), "Float",
                {{"intensityMinimum", is_share ? 0 : layout.intensity.lowest},
                 {"intensityMaximum", is_share ? 1 : layout.intensity.highest}});
  }
  const pugi::xml_node colors = layout.has_colors ? add_node(scan, "colorLimits", "Structure") : pugi::xml_node();
  for (const E57Column& column : columns) {
    if (is_one_of(column.name, "colorRed colorGreen colorBlue"))
      add_numbers(
          colors, "Integer",
          {{column.name + "Minimum", 0}, {column.name + "Maximum", column.type == FieldType::uint8 ? 255 : 65535}});
  }
  const PointField* rows = find_field(layout.fields, "row_index");
  const PointField* grid_columns = find_field(layout.fields, "column_index");
  if (rows == nullptr || grid_columns == nullptr || !scan.child("indexBounds").empty()) return;
  const auto last = [&](const PointField* field) {
    return std::floor(std::clamp(layout.ranges[field - layout.fields.data()].highest, 0.0, 1e15));
  };
  add_numbers(
      add_node(scan, "indexBounds", "Structure"), "Integer",
      {{"rowMinimum", 0}, {"rowMaximum", last(rows)}, {"columnMinimum", 0}, {"columnMaximum", last(grid_columns)}});
}

std::string data_packet(const std::vector<E57Column>& columns, std::size_t begin, std::size_t end) {
  std::string packet = {1, 0, 0, 0};
  put(packet, static_cast<std::uint16_t>(columns.size()));
  for (const E57Column& column : columns) put(packet, static_cast<std::uint16_t>((end - begin) * size_of(column.type)));
  for (const E57Column& column : columns) {
    const std::size_t bytes = size_of(column.type);
    std::size_t at = packet.size();
    packet.resize(at + (end - begin) * bytes);
    for (std::size_t i = begin; i < end; ++i, at += bytes) {
      column.store(i, &packet[at]);
      if (is_signed(column.type) && !is_real(column.type)) packet[at + bytes - 1] ^= '\x80';
    }
  }
  packet.resize((packet.size() + 3) / 4 * 4);
  store_number(FieldType::uint16, static_cast<double>(packet.size() - 1), &packet[2]);
  return packet;
}

class E57Writer final : public CloudWriter {
 public:
  E57Writer(const Path& file, const CoordinateSystem& coordinate_system)
      : pages_(file), root_(add_node(document_, "e57Root", "Structure")) {
    root_.append_attribute("xmlns") = "http://www.astm.org/COMMIT/E57/2010-e57-v1.0";
    add_string(root_, "formatName", "ASTM E57 3D Imaging Data File");
    add_numbers(root_, "Integer", {{"versionMajor", 1}, {"versionMinor", 0}});
    add_string(root_, "e57LibraryVersion", std::string("Vestige ") + kVersion);
    add_string(root_, "coordinateMetadata", coordinate_system.wkt);
    add_node(root_, "data3D", "Vector");
    add_node(root_, "images2D", "Vector");
  }

  void add(const CloudFile& scan, const Placement& placement) override {
    const CloudLayout layout = CloudLayout::of(scan);
    if (layout.points == 0) return;
    const FieldColumns fields(layout, scan, Eigen::Matrix3d::Identity(), 0);
    const std::vector<E57Column> columns = columns_of(scan, layout, fields);
    const std::size_t section_offset = write_points(columns, layout.points);
    for (std::size_t i = 0; i < layout.points; i += 2048) {
      for (const double value : placement.file_from_scan* scan.cloud.points_m[i])
        digest_ = kernels::mix_bits(digest_ + std::bit_cast<std::uint64_t>(value));
    }
    const E57Records& records = scan.records.e57;
    for (const auto& [prefix, uri] : records.namespaces) declare_namespace(prefix, uri);
    pugi::xml_node node = add_node(root_.child("data3D"), "vectorChild", "Structure");
    const std::string guid = next_guid();
    add_string(node, "guid", guid);
    add_string(node, "name", placement.name);
    add_pose(node, placement.file_from_scan);
    append_xml(node, records.xml);
    add_limits(node, layout, columns);
    pugi::xml_node points = add_node(node, "points", "CompressedVector");
    points.append_attribute("fileOffset") = section_offset;
    points.append_attribute("recordCount") = layout.points;
    const pugi::xml_node prototype = add_node(points, "prototype", "Structure");
    add_node(points, "codecs", "Vector");
    for (const E57Column& column : columns) {
      declare(prototype, column);
      if (column.name.starts_with("nor:"))
        declare_namespace("nor", "http://www.libe57.org/E57_NOR_surface_normals.txt");
      if (column.name.starts_with(kOwnE57Prefix))
        declare_namespace(std::string(kOwnE57Prefix), "urn:vestige:point-fields");
    }
    for (const E57Image& image : records.images) add_image(image, guid, placement.file_from_scan);
  }

  void close() override {
    add_string(root_, "guid", next_guid());
    std::ostringstream xml;
    xml << R"(<?xml version="1.0" encoding="UTF-8"?>)" << '\n';
    document_.save(xml, " ", pugi::format_indent | pugi::format_no_declaration);
    pages_.close(xml.str());
  }

 private:
  static void append_xml(pugi::xml_node parent, const std::string& xml) {
    if (!xml.empty()) parent.append_buffer(xml.data(), xml.size());
  }

  void declare_namespace(const std::string& prefix, const std::string& uri) {
    const std::string name = "xmlns:" + prefix;
    if (!root_.attribute(name.c_str())) root_.append_attribute(name.c_str()) = uri.c_str();
  }

  /// Returns where the section starts.
  std::size_t write_points(const std::vector<E57Column>& columns, std::size_t points) {
    constexpr std::size_t kSectionHeaderBytes = 32;
    constexpr std::size_t kRoomInPacket = 63000;  // Of 64 KiB, less the lengths of the streams.
    constexpr std::size_t kPacketsAtOnce = 64;
    std::size_t record_bytes = 0;
    for (const E57Column& column : columns) record_bytes += size_of(column.type);
    const std::size_t per_packet = std::min<std::size_t>(2048, kRoomInPacket / record_bytes);
    const auto packet = [&](std::size_t number) {
      return data_packet(columns, number * per_packet, std::min((number + 1) * per_packet, points));
    };
    const std::size_t last = (points - 1) / per_packet;
    const std::size_t section_offset = pages_.physical_offset();
    std::string header;
    put(header, std::array<std::uint64_t, 4>{1, kSectionHeaderBytes + last * packet(0).size() + packet(last).size(),
                                             pages_.physical_offset(kSectionHeaderBytes), 0});
    pages_.write(header);
    for (std::size_t first = 0; first <= last; first += kPacketsAtOnce) {
      std::vector<std::string> packets(std::min(kPacketsAtOnce, last + 1 - first));
      kernels::parallel_each(packets.size(), [&](std::size_t i) { packets[i] = packet(first + i); });
      for (const std::string& bytes : packets) pages_.write(bytes);
    }
    return section_offset;
  }

  void add_image(const E57Image& image, const std::string& scan_guid, const Pose& file_from_scan) {
    const pugi::xml_node node = add_node(root_.child("images2D"), "vectorChild", "Structure");
    append_xml(node, image.xml);
    add_string(node, "associatedData3DGuid", scan_guid);
    if (image.scan_from_image) add_pose(node, file_from_scan * *image.scan_from_image);
    const pugi::xpath_node_set blobs = blobs_in(node);
    for (std::size_t i = 0; i < std::min(blobs.size(), image.blobs.size()); ++i) {
      std::string bytes = image.blobs[i]();
      bytes.resize((bytes.size() + 3) / 4 * 4);
      blobs[i].node().attribute("fileOffset") = pages_.physical_offset();
      std::string header;
      put(header, std::array<std::uint64_t, 2>{0, 16 + bytes.size()});
      pages_.write(header);
      pages_.write(bytes);
    }
  }

  /// Drawn from the points, so that the same input gives the same file.
  std::string next_guid() {
    kernels::Random random(digest_++);
    const std::string digits = fmt::format("{:016X}", random.bits()).append(fmt::format("{:016X}", random.bits()));
    return fmt::format("{{{}-{}-{}-{}-{}}}", digits.substr(0, 8), digits.substr(8, 4), digits.substr(12, 4),
                       digits.substr(16, 4), digits.substr(20));
  }

  E57PageWriter pages_;
  pugi::xml_document document_;
  pugi::xml_node root_;
  std::uint64_t digest_ = 0;
};

}  // namespace

std::unique_ptr<CloudWriter> e57_writer(const Path& file, const CoordinateSystem& coordinate_system) {
  return std::make_unique<E57Writer>(file, coordinate_system);
}

}  // namespace vestige::io
