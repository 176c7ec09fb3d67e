#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <sstream>

#include "host/base/text.h"
#include "host/io/cloud/e57.h"
#include "host/io/cloud/e57_pages.h"
#include "host/io/cloud/e57_xml.h"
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

  /// The smallest that holds every value which the prototype allows.
  [[nodiscard]] ScalarType type() const {
    using enum ScalarType::Kind;
    if (is_real_ || scale_ != 1 || offset_ != 0) return {real, is_real_ ? bits / 8 : 8};
    const FieldType whole = whole_type_for(limits.first, limits.second);
    return {is_signed(whole) ? signed_integer : unsigned_integer, size_of(whole)};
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
    const std::uint64_t raw =
        bits == 0 ? 0
                  : static_cast<std::uint64_t>(value_at<Window>(bytes_, next_bit_ / 8) >> next_bit_ % 8) &
                        ~std::uint64_t{0} >> (64 - bits);
    next_bit_ += bits;
    if (gives_bits) return std::bit_cast<double>(raw + lowest_);
    if (!is_real_) return scaled(raw);
    return bits == 32 ? std::bit_cast<float>(static_cast<std::uint32_t>(raw)) : std::bit_cast<double>(raw);
  }

  std::string name;
  std::size_t bits = 0;
  bool is_number = false;
  bool is_wanted = false;
  bool gives_bits = false;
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
  RecordDecoder(const Path& file, const pugi::xml_node& scan, std::vector<BitStream>& streams, Detail detail)
      : streams_(streams) {
    is_spherical_ = !take({"cartesianX", "cartesianY", "cartesianZ"}, {"x", "y", "z"});
    if (is_spherical_ && !take({"sphericalRange", "sphericalAzimuth", "sphericalElevation"}, {"x", "y", "z"}))
      fail(file, "has a scan with neither cartesian nor spherical coordinates");
    has_state_ = take({is_spherical_ ? "sphericalInvalidState" : "cartesianInvalidState"}, {"_"});
    take({"intensity"}, {"intensity"});
    if (take({"colorRed", "colorGreen", "colorBlue"}, {"red", "green", "blue"}))
      take_color_limits(scan.child("colorLimits"));
    for (BitStream& stream : streams) {
      // Spherical coordinates beside cartesian ones say nothing new.
      if (stream.is_wanted || stream.name.starts_with("spherical") || detail == Detail::geometry) continue;
      if (!stream.is_number || fields.size() == kMostFields) {
        unread.push_back(stream.name);
        continue;
      }
      wanted_.emplace_back(&stream)->is_wanted = true;
      const bool is_own = stream.name.starts_with(std::string(kOwnE57Prefix) + ":");
      fields.push_back({stream.name.substr(is_own ? kOwnE57Prefix.size() + 1 : 0), stream.type()});
    }
  }

  void tell(PointCollector& collector) {
    for (std::size_t i = 0; i < wanted_.size(); ++i) wanted_[i]->gives_bits = collector.takes_bits(i);
    if (!color_limits_.empty() && fields[red_].type.bytes > 1) collector.expect_16_bit_colors();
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
      double& value = values[red_ + channel];
      value = (fields[red_].type.bytes > 1 ? UINT16_MAX : 255) * (value - low) / span;
    }
  }

  std::vector<Field> fields;
  std::vector<std::string> unread;

 private:
  void take_color_limits(const pugi::xml_node& stated) {
    red_ = fields.size() - 3;
    for (const BitStream* stream : std::span(wanted_).last(3)) {
      const auto limit = [&](const char* end) { return value_of(stated.child((stream->name + end).c_str())); };
      const auto [low, high] =
          limit("Maximum") > limit("Minimum") ? std::pair{limit("Minimum"), limit("Maximum")} : stream->limits;
      // Without sensible limits, the collector finds the scale from the values.
      if (!(high > low && high - low <= UINT16_MAX)) return color_limits_.clear();
      color_limits_.emplace_back(low, high - low);
    }
    for (Field& field : std::span(fields).last(3)) field.type.bytes = color_limits_[0].second > 255 ? 2 : 1;
  }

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
  std::size_t red_ = 0;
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

CloudFile read_e57_scan(const Path& file, const E57Pages& pages, const pugi::xml_node& scan, Detail detail) {
  constexpr char kDataPacket = 1;
  constexpr char kLastPacketType = 2;
  const pugi::xml_node points = scan.child("points");
  const std::size_t count = points.attribute("recordCount").as_ullong();
  if (count == 0) return {};
  std::vector<BitStream> streams = streams_of(points.child("prototype"));
  RecordDecoder decoder(file, scan, streams, detail);
  const std::size_t start = E57Pages::logical(points.attribute("fileOffset").as_ullong());
  const std::string section = pages.read(start, 32);
  const std::size_t end = start + std::min(value_at<std::uint64_t>(section, 8), pages.logical_size() - start);
  const std::string damaged = fmt::format(
      "is cut off or damaged: a scan promises {} points, and its data do not hold them; copy or export it again",
      count);
  std::size_t record_bits = 0;
  for (const BitStream& stream : streams) record_bits += stream.bits;
  if (section[0] != 1 || count > 8 * (end - start) / std::max<std::size_t>(record_bits, 1)) fail(file, damaged);

  PointCollector collector(file, decoder.fields, detail);
  decoder.tell(collector);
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
  result.unread_fields = decoder.unread;
  for (PointField& field : result.fields) {
    if (field.name != "returnIndex") continue;
    field.offset = 1;  // E57 counts returns from 0, and every other format from 1.
    PointField numbers{"return_number", FieldType::float64};
    for (std::size_t i = 0; i < field.size(); ++i) numbers.push_back(field.value(i));
    field = narrowed(std::move(numbers));
  }
  return result;
}

/// Of `node` without the children that a writer makes anew. Those with binary data other than `kept_blobs` are named.
std::string xml_without(const pugi::xml_node& node, std::string_view made_anew, bool keeps_blobs,
                        std::vector<std::string>& unread) {
  std::ostringstream xml;
  for (const pugi::xml_node& child : node.children()) {
    if (child.type() != pugi::node_element || is_one_of(child.name(), made_anew)) continue;
    if (!child.select_node("descendant-or-self::*[@type='CompressedVector']") &&
        (keeps_blobs || blobs_in(child).empty())) {
      child.print(xml, "", pugi::format_raw);
    } else {
      unread.emplace_back(child.name());
    }
  }
  return xml.str();
}

/// The scan that each image goes with.
std::vector<std::size_t> scans_of_images(const Path& file, const pugi::xml_node& root,
                                         const std::vector<pugi::xml_node>& scans) {
  std::vector<std::size_t> owners;
  for (const pugi::xml_node& image : root.child("images2D").children("vectorChild")) {
    const std::string_view named = image.child_value("associatedData3DGuid");
    const auto position_of = [&](const pugi::xml_node& node) {
      return Vector3(e57_pose(file, node.child("pose")).value_or(Pose::Identity()).translation());
    };
    const Vector3 camera_m = position_of(image);
    const auto nearest = std::ranges::min_element(scans, {}, [&](const pugi::xml_node& scan) {
      return !named.empty() && named == scan.child_value("guid") ? -1 : (position_of(scan) - camera_m).norm();
    });
    owners.push_back(nearest - scans.begin());
  }
  return owners;
}

E57Image image_in(const Path& file, const E57Pages& pages, const pugi::xml_node& node, const Pose& file_from_scan,
                  std::vector<std::string>& unread) {
  constexpr std::size_t kBlobHeaderBytes = 16;
  E57Image image{xml_without(node, "pose associatedData3DGuid", true, unread)};
  if (const std::optional<Pose> pose = e57_pose(file, node.child("pose")))
    image.scan_from_image = file_from_scan.inverse() * *pose;
  pugi::xml_document kept;
  kept.load_string(image.xml.c_str(), pugi::parse_default | pugi::parse_fragment);
  for (const pugi::xpath_node& blob : blobs_in(kept)) {
    image.blobs.emplace_back([pages, offset = blob.node().attribute("fileOffset").as_ullong(),
                              length = blob.node().attribute("length").as_ullong()] {
      std::string bytes = pages.read(E57Pages::logical(offset) + kBlobHeaderBytes, length);
      pages.release();
      return bytes;
    });
  }
  return image;
}

void read_records(const Path& file, const E57Pages& pages, const pugi::xml_node& scan,
                  const std::vector<pugi::xml_node>& images, CloudFile& result) {
  E57Records& records = result.records.e57;
  // The groups of points are only an index of the grid.
  records.xml =
      xml_without(scan, "guid name pose points cartesianBounds sphericalBounds colorLimits pointGroupingSchemes", false,
                  result.unread_fields);
  for (const pugi::xml_attribute& attribute : scan.parent().parent().attributes()) {
    if (const std::string name = attribute.name(); name.starts_with("xmlns:"))
      records.namespaces[name.substr(6)] = attribute.value();
  }
  const Pose file_from_scan = e57_pose(file, scan.child("pose")).value_or(Pose::Identity());
  for (const pugi::xml_node& image : images)
    records.images.push_back(image_in(file, pages, image, file_from_scan, result.unread_fields));
}

}  // namespace

std::vector<ScanEntry> open_e57(const Path& file) {
  const E57Pages pages(file);
  const std::string xml = pages.xml();
  const auto document = std::make_shared<pugi::xml_document>();
  if (const pugi::xml_parse_result parsed = document->load_buffer(xml.data(), xml.size()); !parsed)
    fail(file, fmt::format("has broken XML at its byte {} ({}); export it again", parsed.offset, parsed.description()));
  const pugi::xml_node root = document->child("e57Root");
  const auto children = root.child("data3D").children("vectorChild");
  const std::vector<pugi::xml_node> nodes(children.begin(), children.end());
  if (nodes.empty()) return {};
  std::vector<std::vector<pugi::xml_node>> images(nodes.size());
  auto image = root.child("images2D").children("vectorChild").begin();
  for (const std::size_t scan : scans_of_images(file, root, nodes)) images[scan].push_back(*image++);
  // E57 is in metres, whatever its coordinate system says; but earlier versions of Vestige left feet as they were.
  const CoordinateSystem system{
      .wkt = std::string(trim(root.child_value("coordinateMetadata"), " \t\r\n")),
      .is_in_metres = !std::string_view(root.child_value("e57LibraryVersion")).starts_with("Vestige")};
  std::vector<ScanEntry> scans;
  scans.reserve(nodes.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    scans.push_back({.name = nodes[i].child_value("name"),
                     .file_from_scan = e57_pose(file, nodes[i].child("pose")),
                     .read =
                         [file, pages, document, system, scan = nodes[i], own = images[i]](Detail detail) {
                           CloudFile result = read_e57_scan(file, pages, scan, detail);
                           result.coordinate_system = system;
                           if (detail == Detail::everything) read_records(file, pages, scan, own, result);
                           return result;
                         },
                     .coordinate_system = system});
  }
  return scans;
}

}  // namespace vestige::io
