#include <fmt/core.h>

#include <bit>
#include <pugixml.hpp>
#include <sstream>

#include "host/base/text.h"
#include "host/io/cloud/e57.h"
#include "host/io/cloud/e57_pages.h"
#include "kernels/runtime/random.h"
#include "vestige/version.h"

namespace vestige::io {
namespace {

pugi::xml_node add_node(pugi::xml_node parent, const std::string& name, const char* type) {
  pugi::xml_node node = parent.append_child(name.c_str());
  node.append_attribute("type") = type;
  if (std::string_view(type) == "Vector") node.append_attribute("allowHeterogeneousChildren") = 1;
  return node;
}

void add_string(pugi::xml_node parent, const char* name, std::string_view text) {
  add_node(parent, name, "String").append_child(pugi::node_cdata).set_value(printable(text).c_str());
}

void add_numbers(pugi::xml_node parent, const char* type, const std::vector<std::pair<std::string, double>>& numbers) {
  for (const auto& [name, value] : numbers) add_node(parent, name, type).text() = fmt::format("{}", value).c_str();
}

void describe_scan(pugi::xml_node scan, const CloudLayout& layout, const Pose& pose, std::size_t section_offset) {
  const Eigen::Quaterniond q(pose.linear());
  const Vector3 t = pose.translation();
  const pugi::xml_node pose_node = add_node(scan, "pose", "Structure");
  add_numbers(add_node(pose_node, "rotation", "Structure"), "Float",
              {{"w", q.w()}, {"x", q.x()}, {"y", q.y()}, {"z", q.z()}});
  add_numbers(add_node(pose_node, "translation", "Structure"), "Float", {{"x", t.x()}, {"y", t.y()}, {"z", t.z()}});
  const pugi::xml_node bounds = add_node(scan, "cartesianBounds", "Structure");
  pugi::xml_node points = add_node(scan, "points", "CompressedVector");
  points.append_attribute("fileOffset") = section_offset;
  points.append_attribute("recordCount") = layout.points;
  const pugi::xml_node prototype = add_node(points, "prototype", "Structure");
  add_node(points, "codecs", "Vector");
  for (int axis = 0; axis < 3; ++axis) {
    const std::string letter(1, "xyz"[axis]);
    add_numbers(bounds, "Float",
                {{letter + "Minimum", layout.bounds_m.min()[axis]}, {letter + "Maximum", layout.bounds_m.max()[axis]}});
    pugi::xml_node field = add_node(prototype, std::string("cartesian") + "XYZ"[axis], "Float");
    if (layout.allows_floats) field.append_attribute("precision") = "single";
  }
  if (layout.has_intensity) {
    // Readers stretch intensity between its limits, which would spoil values that are shares already.
    const bool is_share = layout.lowest_intensity >= 0 && layout.highest_intensity <= 1;
    add_numbers(add_node(scan, "intensityLimits", "Structure"), "Float",
                {{"intensityMinimum", is_share ? 0 : layout.lowest_intensity},
                 {"intensityMaximum", is_share ? 1 : layout.highest_intensity}});
    add_node(prototype, "intensity", "Float").append_attribute("precision") = "single";
  }
  if (!layout.has_colors) return;
  const pugi::xml_node limits = add_node(scan, "colorLimits", "Structure");
  for (const std::string channel : {"colorRed", "colorGreen", "colorBlue"}) {
    add_numbers(limits, "Integer", {{channel + "Minimum", 0}, {channel + "Maximum", 255}});
    pugi::xml_node field = add_node(prototype, channel, "Integer");
    field.append_attribute("minimum") = 0;
    field.append_attribute("maximum") = 255;
  }
}

std::string data_packet(const Cloud& scan, bool as_floats, std::size_t begin, std::size_t end) {
  std::vector<std::string> streams;
  const auto add_stream = [&](auto value_of) {
    std::string& bytes = streams.emplace_back();
    for (std::size_t i = begin; i < end; ++i) put(bytes, value_of(i));
  };
  for (int axis = 0; axis < 3; ++axis) {
    if (as_floats) add_stream([&](std::size_t i) { return static_cast<float>(scan.points_m[i][axis]); });
    if (!as_floats) add_stream([&](std::size_t i) { return scan.points_m[i][axis]; });
  }
  if (!scan.intensity.empty()) add_stream([&](std::size_t i) { return scan.intensity[i]; });
  for (int channel = 0; channel < 3 && !scan.colors.empty(); ++channel)
    add_stream([&](std::size_t i) { return scan.colors[i][channel]; });
  std::string body;
  put(body, static_cast<std::uint16_t>(streams.size()));
  for (const std::string& stream : streams) put(body, static_cast<std::uint16_t>(stream.size()));
  for (const std::string& stream : streams) body += stream;
  body.resize((body.size() + 3) / 4 * 4);
  std::string packet = {1, 0};
  put(packet, static_cast<std::uint16_t>(4 + body.size() - 1));
  return packet + body;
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

  void add(const Cloud& scan, const Pose& file_from_scan, const std::string& name) override {
    constexpr std::size_t kPointsPerPacket = 2048;  // Of at most 31 bytes; a packet holds 64 KiB.
    constexpr std::size_t kSectionHeaderBytes = 32;
    const CloudLayout layout = CloudLayout::of(scan);
    if (layout.points == 0) return;
    const auto packet_from = [&](std::size_t first) {
      return data_packet(scan, layout.allows_floats, first, std::min(first + kPointsPerPacket, layout.points));
    };
    const std::size_t full_packets = (layout.points - 1) / kPointsPerPacket;
    const std::size_t section_offset = pages_.physical_offset();
    std::string header;
    put(header, std::array<std::uint64_t, 4>{1,
                                             kSectionHeaderBytes + full_packets * packet_from(0).size() +
                                                 packet_from(full_packets * kPointsPerPacket).size(),
                                             pages_.physical_offset(kSectionHeaderBytes), 0});
    pages_.write(header);
    for (std::size_t first = 0; first < layout.points; first += kPointsPerPacket) {
      pages_.write(packet_from(first));
      for (const double value : file_from_scan* scan.points_m[first])
        digest_ = kernels::Random::mix(digest_ + std::bit_cast<std::uint64_t>(value));
    }
    const pugi::xml_node node = add_node(root_.child("data3D"), "vectorChild", "Structure");
    add_string(node, "guid", next_guid());
    add_string(node, "name", name);
    describe_scan(node, layout, file_from_scan, section_offset);
  }

  void close() override {
    add_string(root_, "guid", next_guid());
    std::ostringstream xml;
    xml << R"(<?xml version="1.0" encoding="UTF-8"?>)" << '\n';
    document_.save(xml, " ", pugi::format_indent | pugi::format_no_declaration);
    pages_.close(xml.str());
  }

 private:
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
