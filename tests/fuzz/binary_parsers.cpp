#include <charls/charls.h>

#include <bit>

#include "host/base/digest.h"
#include "host/base/own_files.h"
#include "host/flight/peer.h"
#include "host/io/cloud/cloud_writer.h"
#include "host/io/image/grey_png.h"
#include "host/io/image/image_file.h"
#include "host/io/image/jpeg.h"
#include "host/io/image/png.h"
#include "host/io/map/map_file.h"
#include "host/io/mesh/mesh_file.h"
#include "host/io/mesh/ply_mesh.h"
#include "host/io/mission/mavlink.h"
#include "host/io/pose/rplidar.h"
#include "host/io/rti/hsh.h"
#include "host/io/rti/ptm.h"
#include "host/io/rti/relight_web.h"
#include "host/io/rti/relightable_file.h"
#include "host/report/viewer.h"
#include "tests/fuzz/parsers.h"
#include "tests/support/png_chunks.h"
#include "tests/support/random_maps.h"
#include "vestige/rig.h"

namespace vestige::test {
namespace {

using namespace std::string_literals;

template <class T>
std::string big_endian(T value) {
  const std::string_view bytes = bytes_of(value);
  return {bytes.rbegin(), bytes.rend()};
}

template <class... T>
std::string little_endian(T... values) {
  return (std::string(bytes_of(values)) + ...);
}

Image small_picture(int bits = 8) {
  Image picture({9, 7, bits});
  for (std::size_t i = 0; i < picture.bytes.size(); ++i) picture.bytes[i] = static_cast<std::uint8_t>(i * 37);
  return picture;
}

void write_with_fields(const Path& file, const Cloud& cloud, const char* standard_field) {
  io::CloudFile scan{cloud,
                     {{standard_field, FieldType::uint16},
                      {"pair[0]", FieldType::int16, 0.5},
                      {"pair[1]", FieldType::int16},
                      {"stamp", FieldType::int64}}};
  for (PointField& field : scan.fields) {
    for (std::size_t i = 0; i < cloud.points_m.size(); ++i) field.push_back(7.0 * static_cast<double>(i));
  }
  scan.records.e57.images.push_back(
      {R"(<pinholeRepresentation type="Structure"><pngImage type="Blob" fileOffset="0" length="3"/></pinholeRepresentation>)",
       Pose::Identity(),
       {[] { return "png"s; }}});
  const auto writer = io::cloud_writer(file, io::CloudLayout::of(scan));
  writer->add(scan, {});
  writer->close();
}

/// The directory of keys, and after it their doubles.
std::string describe_geo_keys(const Path& file) {
  constexpr std::size_t kDirectoryBytes = 96;
  const std::string bytes = bytes_in(file);
  const io::Crs crs = io::crs_library().describe(
      {"",
       {{34735, bytes.substr(0, kDirectoryBytes)}, {34736, bytes.substr(std::min(bytes.size(), kDirectoryBytes))}}});
  if (crs.kind == io::Crs::Kind::unknown) fail(file, "has no keys that are known");
  return crs.name;
}

std::string geo_keys_sample(const std::vector<std::array<std::uint16_t, 4>>& keys) {
  std::string bytes = little_endian(std::array<std::uint16_t, 4>{1, 1, 0, static_cast<std::uint16_t>(keys.size())});
  for (const auto& key : keys) bytes += little_endian(key);
  bytes.resize(96);
  return bytes + little_endian(10.5, 5e5);
}

std::string describe_own_files(const Path& file) {
  const std::size_t known = OwnFiles(file.parent_path()).ending_in({".json", ".jpg"}).size();
  if (known == 0) fail(file, "is not ours");
  return std::to_string(known);
}

/// What the writer makes of a plain cloud and of ones with everything, and then `more`.
Parser cloud_parser(const std::string& format, const Samples& more = {}) {
  return {format, "cloud." + format, describe_scans, [more](const Path& file) {
            Samples samples = more;
            Cloud cloud{{{1, 2, 3}, {-4.5, 5, 6}, {7, 8.25, -9}, {1e4, 0, 1}}};
            for (int i = 0; i < 2; ++i) {
              io::write_cloud(file, cloud);
              samples.push_back(bytes_in(file));
              cloud.intensity = {0.5f, 1, 7, 300};
              cloud.colors = {{1, 2, 3}, {4, 5, 6}, {7, 8, 9}, {250, 251, 252}};
            }
            for (const char* name : {"gps_time", "nir"}) {  // The second needs LAS's extended formats.
              write_with_fields(file, cloud, name);
              samples.push_back(bytes_in(file));
            }
            return samples;
          }};
}

Parser map_parser(const std::string& format) {
  const auto read = [](const Path& file) {
    constexpr std::size_t kMostTiles = 3;  // A few bytes of an octree may rightly stand for billions of voxels.
    const map::Tiles map = io::open_map(file, kernels::cpu_backend());
    std::vector<VoxelIndex> wanted;
    for (auto tile = map->blocks.begin(); tile != map->blocks.end() && wanted.size() < kMostTiles; ++tile)
      wanted.push_back(tile->first);
    map::MapTotals totals;
    for (const map::AnyTile& any : map->load_any(wanted)) std::visit([&](const auto& tile) { totals.add(tile); }, any);
    return fmt::format("{} {}", totals.occupied, totals.free);
  };
  return {format, "map." + format, read, [](const Path& file) {
            VoxelMap plain;
            for (int i = 0; i < 70; ++i) plain[{i % 8, i / 8, 3}] = i % 3 == 0 ? Evidence{1, 0} : Evidence{0, 1};
            VoxelMap rich = plain;
            rich[{1, 1, 4}] = {3, 1};
            rich.appearance({1, 1, 4}) = {2, 1, {300, 20, 100}, 29000};
            Samples samples;
            for (const VoxelMap& map : {plain, rich}) {
              io::write_map(file, *map::tiles_of(map), kernels::cpu_backend());
              samples.push_back(bytes_in(file));
            }
            return samples;
          }};
}

Parser relightable_parser(const std::string& name, const std::string& file_name, const std::vector<Basis>& bases,
                          void (*write)(const Path&, const rti::RelightableRows&), const Samples& more = {}) {
  const auto read = [](const Path& file) { return std::to_string(io::read_relightable(file).shape().pixels()); };
  return {name, file_name, read, [=](const Path& file) {
            Samples samples = more;
            for (const Basis basis : bases) {
              write(file, *rti::rows_of(rti::make_relightable(basis, 3, 2)));
              samples.push_back(bytes_in(file));
            }
            return samples;
          }};
}

std::string describe_image(const Path& file) {
  constexpr int kMostRows = 32;
  const auto image = io::open_image(file);
  std::vector<std::uint8_t> row(image->shape().row_bytes());
  for (int y = 0; y < std::min(image->shape().height, kMostRows); ++y) image->read_rows(1, row.data());
  return std::to_string(checksum_of({reinterpret_cast<const char*>(row.data()), row.size()}));
}

/// The first three bytes are the width, height and depth of a sound file round the rest, which gets damage past the
/// checksums. The bytes are tried as they are, too.
std::string describe_grey_png(const Path& file) {
  const std::string bytes = bytes_in(file);
  auto pixels = io::decode_grey_png(bytes);
  if (!pixels && bytes.size() > 3)
    pixels = io::decode_grey_png(grey_png_of(bytes[0] & 63, bytes[1] & 63, bytes[2], bytes.substr(3, 60000)));
  if (!pixels) fail(file, "is no plain grey PNG");
  return {pixels->bytes.begin(), pixels->bytes.end()};
}

/// Grey, 4 x 2, with 16 bits: in one strip, or in one tile.
std::string tiff_sample(bool is_tiled) {
  constexpr std::uint32_t kDataOffset = 200;
  std::vector<std::pair<std::uint16_t, std::uint32_t>> tags = {{256, 4}, {257, 2}, {258, 16}, {259, 1},
                                                               {262, 1}, {274, 1}, {277, 1}};
  if (is_tiled) tags.insert(tags.end(), {{322, 16}, {323, 16}, {324, kDataOffset}, {325, 512}});
  if (!is_tiled) tags.insert(tags.end(), {{273, kDataOffset}, {278, 2}, {279, 16}});
  std::ranges::sort(tags);
  std::string bytes = "II*\0\10\0\0\0"s + little_endian(static_cast<std::uint16_t>(tags.size()));
  for (const auto& [tag, value] : tags) bytes += little_endian(tag, std::uint16_t{4}, 1U, value);
  bytes.resize(kDataOffset);
  return bytes + std::string(is_tiled ? 512 : 16, 'a');
}

std::string with_segment(const std::string& jpeg, const std::string& payload) {
  return jpeg.substr(0, 2) + "\xff\xe1" + big_endian(static_cast<std::uint16_t>(payload.size() + 2)) + payload +
         jpeg.substr(2);
}

std::string turned_jpeg() {
  const std::uint16_t orientation_tag = 274, is_short = 3;
  return with_segment(io::encode_jpeg(small_picture(), 50),
                      "Exif\0\0II*\0\10\0\0\0\1\0"s + little_endian(orientation_tag, is_short, 1U, 6U, 0U));
}

std::string fff_sample(bool is_compressed) {
  std::string counts = "\0\2\0\2\0\2"s;
  counts.resize(32);
  const std::vector<std::uint16_t> levels = {15000, 15001, 15002, 15003};
  if (is_compressed) {
    charls::jpegls_encoder encoder;
    encoder.frame_info({2, 2, 16, 1});
    std::string coded(encoder.estimated_destination_size(), '\0');
    counts += coded.substr(0, encoder.destination(coded.data(), coded.size()).encode(levels));
  } else {
    for (const std::uint16_t count : levels) counts += big_endian(count);
  }
  std::string camera = "\0\2"s;
  camera.resize(0x310);
  for (const auto& [offset, value] : std::map<int, float>{{0x20, 0.95f},
                                                          {0x24, 1},
                                                          {0x28, 293},
                                                          {0x2c, 293},
                                                          {0x30, 293},
                                                          {0x58, 15000},
                                                          {0x5c, 1400},
                                                          {0x60, 1},
                                                          {0x80, 1},
                                                          {0x30c, 0.02f}})
    camera.replace(offset, 4, big_endian(value));
  std::string fff = "FFF\0"s + std::string(16, '\0') + big_endian(100U) + big_endian(32U) + big_endian(2U);
  const auto entry = [](std::uint16_t type, std::size_t offset, std::size_t size) {
    return big_endian(type) + std::string(10, '\0') + big_endian<std::uint32_t>(offset) +
           big_endian<std::uint32_t>(size) + std::string(12, '\0');
  };
  return fff + entry(1, 96, counts.size()) + entry(0x20, 96 + counts.size(), camera.size()) + counts + camera;
}

std::string describe_thermal(const Path& file) {
  const std::size_t frames = read_thermal(file).frames;
  return std::to_string(read_thermal(file, {.frame = frames - 1}).max_c);
}

Samples temperature_tiffs(const Path& file) {
  std::filesystem::remove(file);
  write_thermal(file, {2, 2, {20, 21, NAN, 23}});
  return {bytes_in(file)};
}

std::string describe_tlog(const Path& file) {
  int frames = 0;
  std::string stream = bytes_in(file);
  io::take_frames(stream, [&](std::string_view, const io::Message&) { ++frames; });
  io::read_tlog(file, [&](double, const io::Message&) { ++frames; });
  return std::to_string(frames);
}

Samples tlog_samples(const Path& /*file*/) {
  io::Message beat;
  io::Message place;
  mavlink_msg_heartbeat_pack(1, 1, &beat, MAV_TYPE_QUADROTOR, MAV_AUTOPILOT_PX4, 0, 0, 0);
  mavlink_msg_local_position_ned_pack(1, 1, &place, 5, 1, 2, 3, 0, 0, 0);
  const std::string time = big_endian(std::uint64_t{1'700'000'000'000'000});
  return {time + io::encode_frame(beat) + time + io::encode_frame(place)};
}

std::string describe_rplidar(const Path& file) {
  std::string bytes = bytes_in(file);
  if (!io::rplidar::take_health(bytes) || !io::rplidar::take_scan_start(bytes)) fail(file, "starts no scan");
  std::string all;
  for (const io::rplidar::Sample& sample : io::rplidar::take_samples(bytes)) all += fmt::format(" {}", sample.range_m);
  return all;
}

/// It hears what was last said.
struct Echo final : Radio {
  std::optional<std::string> said;
  void send(std::string_view message) override { said = message; }
  std::optional<std::string> receive() override { return std::exchange(said, std::nullopt); }
};

const FlightPlan& radio_plan() {
  static const FlightPlan plan{.cameras = {{{{{Vector3::Zero(), Vector3::Ones()}}}}}};
  return plan;
}

std::string describe_radio(const Path& file) {
  Echo radio;
  radio.said = bytes_in(file);
  flight::Peer peer(radio, Role::camera, radio_plan());
  peer.exchange({}, 0);
  if (peer.heard_s() != 0) fail(file, "is dropped");
  return describe(peer.state().presence.site_from_payload) + peer.state().text;
}

Samples radio_samples(const Path& /*file*/) {
  Echo radio;
  flight::Peer(radio, Role::lamp, radio_plan()).exchange({.ending = Ending::pilot, .text = "taken"}, 0);
  return {radio.said.value()};
}

std::string jpeg_ptm() {
  Image plane({3, 2, 8});
  const std::string jpeg = io::encode_jpeg(plane, 50);
  std::string bytes =
      "PTM_1.2\nPTM_FORMAT_JPEG_LRGB\n3\n2\n1 1 1 1 1 1\n0 0 0 0 0 0\n75\n0 0 0 0 0 0 0 0 0\n"
      "0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0\n0 1 2 3 4 5 6 7 8\n-1 0 1 -1 -1 -1 -1 -1 -1\n";
  for (int i = 0; i < 9; ++i) bytes += std::to_string(jpeg.size()) + (i < 8 ? " " : "\n");
  bytes += "0 0 0 0 0 0 0 0 0\n";
  for (int i = 0; i < 9; ++i) bytes += jpeg;
  return bytes;
}

std::function<Samples(const Path&)> just(const Samples& samples) {
  return [samples](const Path&) { return samples; };
}

}  // namespace

std::string describe_scans(const Path& file) {
  if (extension_of(file) == ".ply") io::ply_has_faces(file);
  std::vector<std::string> warnings;
  for (const io::ScanEntry& entry : io::open_scans(file, {}, warnings)) {
    const io::CloudFile scan = entry.read(io::Detail::everything);
    for (const PointField& field : scan.fields) {
      if (field.size() != scan.cloud.points_m.size()) throw std::logic_error(field.name + " has the wrong length");
    }
    for (const io::E57Image& image : scan.records.e57.images) {
      for (const auto& blob : image.blobs) blob();
    }
  }
  const Cloud cloud = io::read_cloud(file).cloud;
  std::string text = fmt::format("{} {}", fmt::join(cloud.intensity, " "), cloud.colors.size());
  for (const Vector3& point_m : cloud.points_m) text += fmt::format(";{}", fmt::join(point_m, " "));
  return text;
}

std::string describe_mesh(const Path& file) {
  const Mesh mesh = io::read_mesh(file);
  std::string text = std::to_string(mesh.colors.size());
  for (const auto& triangle : mesh.triangles) {
    for (const int corner : triangle) text += fmt::format(";{}", fmt::join(mesh.vertices_m.at(corner), " "));
  }
  return text;
}

std::vector<Parser> binary_parsers() {
  const std::string six_floats = little_endian(1.0f, 2.0f, 3.0f, 4.0f, 5.0f, 6.0f);
  const auto write_page = [](const Path& file, const rti::RelightableRows& image) {
    std::string html = "<!doctype html>";
    report::write_viewer(image, Image(image.shape()), "a", [&](std::string_view part) { html += part; });
    write_file(file, html);
  };
  const auto write_web = [](const Path& file, const rti::RelightableRows& image) {
    io::write_relight_web(file.parent_path(), image, 90);
  };
  std::vector<Parser> parsers = {
      cloud_parser("e57"),
      cloud_parser("las"),
      cloud_parser("laz"),
      {"copc", "cloud.copc.laz", describe_scans, cloud_parser("laz").samples},
      {"geo_keys", "keys", describe_geo_keys,
       just({geo_keys_sample({{1024, 0, 1, 1}, {3072, 0, 1, 32118}, {3076, 0, 1, 9003}, {4099, 0, 1, 9001}}),
             geo_keys_sample({{1024, 0, 1, 1},
                              {2048, 0, 1, 4326},
                              {3075, 0, 1, 1},
                              {3076, 0, 1, 9001},
                              {3080, 34736, 1, 0},
                              {3082, 34736, 1, 1}})})},
      cloud_parser("ply", {"ply\nformat binary_big_endian 1.0\nelement camera 1\nproperty list uchar short k\n"
                           "element vertex 2\nproperty short x\nproperty short y\nproperty short z\nend_header\n"
                           "\1\0\1\0\1\0\2\0\3\0\4\0\5\0\6"s}),
      cloud_parser("pcd", {"VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH 2\nHEIGHT 1\n"
                           "POINTS 2\nDATA binary_compressed\n" +
                           little_endian(25U, 24U) + "\27" + six_floats}),
      {"ply_mesh", "mesh.ply", describe_mesh,
       just({"ply\nformat binary_little_endian 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
             "property float z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n" +
                 six_floats + little_endian(4.0f, 9.0f, 6.0f, 1.0f, 9.0f, 3.0f) + "\4" + little_endian(0, 1, 2, 3),
             "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n"
             "element face 1\nproperty list uchar float texcoord\nproperty list uchar int vertex_index\nend_header\n"
             "0 0 0\n1 0 0\n0 1 0\n2 0.5 0.5 3 0 1 2\n"})},
      {"kitti_sweep", "cloud.bin", describe_scans, just({six_floats + little_endian(7.0f, 0.5f)})},
      map_parser("vmap"),
      map_parser("bt"),
      map_parser("ot"),
      relightable_parser("ptm", "a.ptm", {Basis::ptm, Basis::lptm}, io::write_ptm, {jpeg_ptm()}),
      relightable_parser("rti", "a.rti", {Basis::hsh4, Basis::hsh9}, io::write_hsh),
      relightable_parser("page", "a.html", {Basis::lptm, Basis::hsh4}, write_page),
      relightable_parser("relight_web", "info.json", {Basis::ptm, Basis::hsh9}, write_web),
      {"jpeg", "a.jpg", describe_image, just({io::encode_jpeg(small_picture(), 80), turned_jpeg()})},
      {"png", "a.png", describe_image, just({io::encode_png(small_picture()), io::encode_png(small_picture(16))})},
      {"grey_png", "a.png", describe_grey_png, just({grey_png_of(2, 2, 8, "\0ab\4cd"s), "\1\3\20\1ab\3cd\2ef"s})},
      {"tiff", "a.tif", describe_image, just({tiff_sample(false), tiff_sample(true)})},
      {"flir", "a.jpg", describe_thermal,
       just({with_segment(io::encode_jpeg(small_picture(), 50), "FLIR\0\1\0\0"s + fff_sample(false))})},
      {"flir_sequence", "a.csq", describe_thermal, just({fff_sample(false) + fff_sample(true), fff_sample(true)})},
      {"temperature_tiff", "a.tif", describe_thermal, temperature_tiffs},
      {"own_files", "info.json", describe_own_files, relightable_parser("", "", {Basis::ptm}, write_web).samples},
      {"tlog", "a.tlog", describe_tlog, tlog_samples},
      {"rplidar", "a.bin", describe_rplidar,
       just(
           {"\xA5\x5A\x03\0\0\0\x06\0\0\0\xA5\x5A\x05\0\0\x40\x81\x3D\x01\0\xA0\x0F\x3E\x81\0\xA0\x0F\x3E\x01\x01\0\0\x3E\x81\x01\xA0\x0F"s})},
      {"radio", "a.bin", describe_radio, radio_samples},
  };
  std::ranges::move(bag_parsers(), std::back_inserter(parsers));
  return parsers;
}

}  // namespace vestige::test
