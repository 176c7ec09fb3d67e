#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <pugixml.hpp>

#include "host/base/text.h"
#include "host/io/cloud/e57.h"
#include "host/io/cloud/e57_pages.h"
#include "host/io/cloud/point_fields.h"

namespace vestige::io {
namespace {

/// One field's values: bits that run on from packet to packet.
class BitStream {
 public:
  explicit BitStream(const pugi::xml_node& node)
      : name(node.name()),
        scale_(number_in(node.attribute("scale"), 1)),
        offset_(number_in(node.attribute("offset"), 0)),
        lowest_(node.attribute("minimum").as_llong(INT64_MIN)) {
    const std::string_view type = node.attribute("type").value();
    is_real_ = type == "Float";
    is_number = is_real_ || type == "Integer" || type == "ScaledInteger";
    if (is_real_) {
      bits = std::string_view(node.attribute("precision").value()) == "single" ? 32 : 64;
      limits = {number_in(node.attribute("minimum"), NAN), number_in(node.attribute("maximum"), NAN)};
    } else if (is_number) {
      const std::uint64_t span = static_cast<std::uint64_t>(node.attribute("maximum").as_llong(INT64_MAX)) - lowest_;
      bits = std::bit_width(span);
      limits = {scaled(0), scaled(span)};
    }
  }

  static double number_in(const pugi::xml_attribute& attribute, double absent) {
    return parse_number(trim(attribute.value())).value_or(absent);
  }

  void feed(std::string_view more) {
    bytes_.resize(held_bits_ / 8);
    bytes_.erase(0, next_bit_ / 8).append(more);
    next_bit_ %= 8;
    held_bits_ = 8 * bytes_.size();
    bytes_.append(sizeof(Window), 0);
  }

  [[nodiscard]] std::size_t available() const { return bits == 0 ? SIZE_MAX : (held_bits_ - next_bit_) / bits; }

  double next() {
    if (bits == 0) return scaled(0);
    const auto raw = static_cast<std::uint64_t>(value_at<Window>(bytes_, next_bit_ / 8) >> next_bit_ % 8) &
                     ~std::uint64_t{0} >> (64 - bits);
    next_bit_ += bits;
    if (!is_real_) return scaled(raw);
    return bits == 32 ? std::bit_cast<float>(static_cast<std::uint32_t>(raw)) : std::bit_cast<double>(raw);
  }

  std::string name;
  std::size_t bits = 0;
  bool is_number = false;
  bool is_wanted = false;
  std::pair<double, double> limits;

 private:
  using Window = __uint128_t;

  [[nodiscard]] double scaled(std::uint64_t raw) const {
    return static_cast<double>(static_cast<std::int64_t>(raw + lowest_)) * scale_ + offset_;
  }

  double scale_, offset_;
  std::uint64_t lowest_;
  bool is_real_ = false;
  std::string bytes_;
  std::size_t held_bits_ = 0, next_bit_ = 0;
};

/// An empty element means 0.
double value_of(const pugi::xml_node& node) {
  const std::string_view text = trim(node.child_value(), " \t\r\n");
  return (text.empty() ? 0 : parse_number(text).value_or(NAN)) * BitStream::number_in(node.attribute("scale"), 1) +
         BitStream::number_in(node.attribute("offset"), 0);
}

std::optional<Pose> e57_pose(const Path& file, const pugi::xml_node& node) {
  if (node.empty()) return std::nullopt;
  const auto vector_in = [](const pugi::xml_node& parent) {
    return Vector3(value_of(parent.child("x")), value_of(parent.child("y")), value_of(parent.child("z")));
  };
  Eigen::Quaterniond rotation;
  rotation.w() = value_of(node.child("rotation").child("w"));
  rotation.vec() = vector_in(node.child("rotation"));
  if (rotation.norm() == 0) rotation.setIdentity();
  Pose pose = Eigen::Translation3d(vector_in(node.child("translation"))) * rotation.normalized();
  if (!(pose.matrix().array().abs() < 1e9).all()) fail(file, "has a pose that is not made of numbers; export it again");
  return pose;
}

/// The prototype's leaves in order: each has a stream, known to us or not.
std::vector<BitStream> streams_of(const pugi::xml_node& prototype) {
  std::vector<BitStream> streams;
  for (const pugi::xpath_node& leaf : prototype.select_nodes(".//*[@type!='Structure' and @type!='Vector']"))
    streams.emplace_back(leaf.node());
  return streams;
}

/// Turns the wanted streams' values into points.
class RecordDecoder {
 public:
  RecordDecoder(const Path& file, const pugi::xml_node& scan, std::vector<BitStream>& streams) : streams_(streams) {
    is_spherical_ = !take({"cartesianX", "cartesianY", "cartesianZ"}, {"x", "y", "z"});
    if (is_spherical_ && !take({"sphericalRange", "sphericalAzimuth", "sphericalElevation"}, {"x", "y", "z"}))
      fail(file, "has a scan with neither cartesian nor spherical coordinates");
    has_state_ = take({is_spherical_ ? "sphericalInvalidState" : "cartesianInvalidState"}, {"_"});
    take({"intensity"}, {"intensity"});
    if (!take({"colorRed", "colorGreen", "colorBlue"}, {"red", "green", "blue"})) return;
    const std::size_t red = fields.size() - 3;
    const pugi::xml_node stated = scan.child("colorLimits");
    for (std::size_t i = red; i < red + 3; ++i) {
      const auto limit = [&](const char* end) { return value_of(stated.child((wanted_[i]->name + end).c_str())); };
      const auto [low, high] =
          limit("Maximum") > limit("Minimum") ? std::pair{limit("Minimum"), limit("Maximum")} : wanted_[i]->limits;
      // Without sensible limits, the collector finds the scale from the values.
      if (!(high > low && high - low <= UINT16_MAX)) return;
      color_limits_.emplace_back(low, high - low);
    }
    for (std::size_t i = red; i < red + 3; ++i) fields[i].type.bytes = 1;
  }

  [[nodiscard]] std::size_t available() const {
    return std::ranges::min(wanted_, {}, &BitStream::available)->available();
  }

  void next(std::vector<double>& values) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = wanted_[i]->next();
    if (is_spherical_) {
      const double across_m = values[0] * std::cos(values[2]);
      values[2] = values[0] * std::sin(values[2]);
      values[0] = across_m * std::cos(values[1]);
      values[1] = across_m * std::sin(values[1]);
    }
    if (has_state_ && values[3] != 0) values[0] = NAN;
    for (std::size_t channel = 0; channel < 3 && color_limits_.size() == 3; ++channel) {
      const auto [low, span] = color_limits_[channel];
      double& value = values[values.size() - 3 + channel];
      value = span > 255 ? std::floor(256 * (value - low) / span) : 255 * (value - low) / span;
    }
  }

  std::vector<Field> fields;

 private:
  /// All of them, or none.
  bool take(const std::vector<std::string_view>& names, const std::vector<std::string>& meanings) {
    const auto find = [&](std::string_view name) {
      return std::ranges::find_if(streams_, [&](const BitStream& s) { return s.is_number && s.name == name; });
    };
    if (std::ranges::count(names, streams_.end(), find) > 0) return false;
    for (std::size_t i = 0; i < names.size(); ++i) {
      wanted_.emplace_back(&*find(names[i]))->is_wanted = true;
      fields.push_back({meanings[i]});
    }
    return true;
  }

  std::vector<BitStream>& streams_;
  std::vector<BitStream*> wanted_;
  std::vector<std::pair<double, double>> color_limits_;  // The lowest value, and the span.
  bool is_spherical_ = false, has_state_ = false;
};

/// Returns whether the packet is well formed.
bool feed_streams(std::string_view packet, std::vector<BitStream>& streams) {
  std::size_t at = 6 + 2 * streams.size();
  if (packet.size() < at || value_at<std::uint16_t>(packet, 4) != streams.size()) return false;
  for (std::size_t i = 0; i < streams.size(); ++i) {
    const std::size_t length = value_at<std::uint16_t>(packet, 6 + 2 * i);
    if (length > packet.size() - at) return false;
    if (streams[i].is_wanted) streams[i].feed(packet.substr(at, length));
    at += length;
  }
  return true;
}

CloudFile read_e57_scan(const Path& file, const E57Pages& pages, const pugi::xml_node& scan) {
  constexpr char kDataPacket = 1;
  constexpr char kLastPacketType = 2;
  const pugi::xml_node points = scan.child("points");
  const std::size_t count = points.attribute("recordCount").as_ullong();
  if (count == 0) return {};
  std::vector<BitStream> streams = streams_of(points.child("prototype"));
  RecordDecoder decoder(file, scan, streams);
  const std::size_t start = E57Pages::logical(points.attribute("fileOffset").as_ullong());
  const std::string section = pages.read(start, 32);
  const std::size_t end = start + std::min(value_at<std::uint64_t>(section, 8), pages.logical_size() - start);
  const std::string damaged = fmt::format(
      "is cut off or damaged: a scan promises {} points, and its data do not hold them; copy or export it again",
      count);
  std::size_t record_bits = 0;
  for (const BitStream& stream : streams) record_bits += stream.bits;
  if (section[0] != 1 || count > 8 * (end - start) / std::max<std::size_t>(record_bits, 1)) fail(file, damaged);

  PointCollector collector(file, decoder.fields);
  collector.reserve(count);
  std::vector<double> values(decoder.fields.size());
  std::size_t at = E57Pages::logical(value_at<std::uint64_t>(section, 16));
  for (std::size_t done = 0, packets = 1; done < count; ++packets) {
    if (decoder.available() == 0) {
      if (at >= end) fail(file, damaged);
      const std::string packet = pages.read(at, value_at<std::uint16_t>(pages.read(at, 4), 2) + 1);
      if (packet[0] < 0 || packet[0] > kLastPacketType || (packet[0] == kDataPacket && !feed_streams(packet, streams)))
        fail(file, damaged);
      at += packet.size();
    }
    const std::size_t ready = std::min(decoder.available(), count - done);
    for (std::size_t i = 0; i < ready; ++i) {
      decoder.next(values);
      collector.add(values);
    }
    done += ready;
    if (packets % 1024 == 0 || done == count) pages.release();
  }
  CloudFile result = std::move(collector).finish();
  for (const BitStream& stream : streams) {
    if (!stream.is_wanted && !stream.name.starts_with("spherical")) result.unread_fields.push_back(stream.name);
  }
  return result;
}

}  // namespace

std::vector<ScanEntry> open_e57(const Path& file) {
  const E57Pages pages(file);
  const std::string xml = pages.xml();
  const auto document = std::make_shared<pugi::xml_document>();
  if (const pugi::xml_parse_result parsed = document->load_buffer(xml.data(), xml.size()); !parsed)
    fail(file, fmt::format("has broken XML at its byte {} ({}); export it again", parsed.offset, parsed.description()));
  const pugi::xml_node root = document->child("e57Root");
  std::vector<ScanEntry> scans;
  for (const pugi::xml_node& scan : root.child("data3D").children("vectorChild")) {
    scans.push_back({.name = scan.child_value("name"),
                     .file_from_scan = e57_pose(file, scan.child("pose")),
                     .read = [file, pages, document, root, scan] {
                       CloudFile result = read_e57_scan(file, pages, scan);
                       result.coordinate_system.wkt = root.child_value("coordinateMetadata");
                       if (!root.child("images2D").child("vectorChild").empty())
                         result.unread_fields.emplace_back("pictures");
                       return result;
                     }});
  }
  return scans;
}

}  // namespace vestige::io
