// Bags, and the ROS messages in them.
#include <sqlite3.h>

#include "host/io/bag/bag.h"
#include "host/io/bag/mcap.h"
#include "host/io/bag/ros_messages.h"
#include "host/io/image/png.h"
#include "host/sense/pixels.h"
#include "tests/fuzz/parsers.h"

namespace vestige::test {
namespace {

std::vector<SensorData> sample_data() {
  Sweep sweep{{{{1, 2, 3}, {4, 5, 6}}, {7, 8}, {{1, 2, 3}, {4, 5, 6}}},
              {0, 0.05f},
              {{"ring", FieldType::uint16, 1, 0, "", {}, {1, 0, 2, 0}}}};
  return {SensorImage{2, 2, PixelFormat::grey16, std::vector<std::uint8_t>(8, 9)},
          CameraCalibration{{4, 4, {5, 5}, {2, 2}, {0.1}}},
          sweep,
          RangeScan{0, 0.1, 0.001, 0.1, 9, {1, 2, 3}},
          Odometry{"body"},
          std::vector{FrameTransform{1, "map", "body"}}};
}

std::string type_of(const SensorData& data) { return io::type_for(static_cast<SensorKind>(data.index())); }

/// Writing it again uses all of it.
std::size_t size_of(const SensorMessage& message) {
  const SensorData data = message.read();
  if (const auto* image = std::get_if<SensorImage>(&data)) sense::grey_of(*image);
  return io::encode_message(message.time_s, message.frame, data).size();
}

std::string describe_bag_file(const Path& file) {
  return blaming(file, [&] {
    io::Bag bag({file});
    std::vector<std::string> names;
    for (const SensorTopic& topic : bag.topics()) {
      if (topic.kind != SensorKind::unknown) names.push_back(topic.name);
    }
    bag.subscribe(names);
    std::size_t bytes = 0;
    while (const std::optional<SensorMessage> message = bag.next()) bytes += size_of(*message);
    if (bytes == 0) throw InputError("holds no message");
    return std::to_string(bytes + bag.warnings().size());
  });
}

std::string counted(const std::string& bytes) {
  std::string all;
  io::append_number(all, static_cast<std::uint32_t>(bytes.size()));
  return all + bytes;
}

std::string ros1_record(const std::vector<std::string>& fields, const std::string& data) {
  std::string head;
  for (const std::string& field : fields) head += counted(field);
  return counted(head) + counted(data);
}

Samples ros1_samples(const Path& /*file*/) {
  using namespace std::string_literals;
  const std::string zero(4, '\0'), time = "\1\0\0\0\0\0\0\0"s;
  const std::string scan =
      zero + time + counted("laser") + std::string(28, '\0') + "\2\0\0\0"s + std::string(8, '?') + zero;
  const std::string connection =
      ros1_record({"op=\7", "conn=" + zero, "topic=/scan"}, counted("type=sensor_msgs/LaserScan"));
  const std::string records = connection + ros1_record({"op=\2", "conn=" + zero, "time=" + time}, scan);
  const std::string chunk =
      ros1_record({"op=\5", "compression=none", "size=" + counted(records).substr(0, 4)}, records);
  const std::string head =
      std::string(io::kRos1Mark) + ros1_record({"op=\3", "index_pos=" + time, "chunk_count=\1\0\0\0"s}, "");
  return {head + chunk + ros1_record({"op=\4", "conn=" + zero}, time + zero) + connection + ros1_record({"op=\6"}, ""),
          head + chunk};
}

/// With one chunk of zstd, and the same records outside any chunk.
Samples mcap_samples(const Path& file) {
  io::McapWriter writer(file);
  for (const SensorData& data : sample_data())
    writer.add("/" + std::to_string(data.index()), type_of(data), 1, io::encode_message(1, "a", data));
  writer.close();
  const std::string whole = bytes_in(file);
  const io::BagChunk chunk = io::open_mcap(MappedFile(file))->chunks.at(0);
  return {whole, std::string(io::kMcapMark) +
                     io::unpack(whole.substr(chunk.offset, chunk.size), chunk.compression, chunk.unpacked_bytes)};
}

Samples sqlite_samples(const Path& file) {
  std::string script =
      "PRAGMA page_size = 512; CREATE TABLE topics (id INTEGER PRIMARY KEY, name, type, serialization_format);"
      "CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data);";
  for (const SensorData& data : sample_data()) {
    const std::string cdr = io::encode_message(1, "a", data);
    script += fmt::format(
        "INSERT INTO topics VALUES ({0}, '/{0}', '{1}', 'cdr'); INSERT INTO messages VALUES ({0}, {0}, 5, x'{2:02x}');",
        data.index() + 1, type_of(data), fmt::join(std::vector<unsigned char>(cdr.begin(), cdr.end()), ""));
  }
  std::filesystem::remove(file);
  sqlite3* database = nullptr;
  sqlite3_open(file.c_str(), &database);
  sqlite3_exec(database, script.c_str(), nullptr, nullptr, nullptr);
  sqlite3_close(database);
  return {bytes_in(file)};
}

/// The first byte chooses the type and the encoding.
constexpr std::array kFuzzedTypes = {"Image",    "CameraInfo", "PointCloud2",     "LaserScan",
                                     "Odometry", "TFMessage",  "CompressedImage", "PoseStamped"};

std::string describe_message(const Path& file) {
  return blaming(file, [&] {
    const std::string bytes = bytes_in(file);
    const auto choice = io::ByteReader(bytes).number<std::uint8_t>();
    const io::BagChannel channel{"/a", io::full_type(kFuzzedTypes.at(choice % kFuzzedTypes.size())),
                                 choice < 128 ? "cdr" : "ros1"};
    return std::to_string(size_of(io::decode_message(channel, std::make_shared<std::string>(bytes, 1), 1)));
  });
}

Samples message_samples(const Path& /*file*/) {
  Samples samples;
  for (const SensorData& data : sample_data())
    samples.push_back(static_cast<char>(data.index()) + io::encode_message(1, "a", data));
  const std::string pixels(48, 'p'), packed = std::string(12, '?') + io::encode_png(Image({2, 2, 16}));
  for (const char* encoding : {"bayer_rggb8", "yuv422", "bgr8", "32FC1"})
    samples.push_back('\0' + io::WireWriter()
                                 .header(1, "a")
                                 .count(4)
                                 .count(2)
                                 .text(encoding)
                                 .number(true)
                                 .count(8)
                                 .bytes(pixels.data(), 48)
                                 .finish());
  samples.push_back(
      '\6' +
      io::WireWriter().header(1, "a").text("32FC1; compressedDepth").bytes(packed.data(), packed.size()).finish());
  return samples;
}

}  // namespace

std::vector<Parser> bag_parsers() {
  return {{"ros1_bag", "a.bag", describe_bag_file, ros1_samples},
          {"mcap", "a.mcap", describe_bag_file, mcap_samples},
          {"sqlite_bag", "a.db3", describe_bag_file, sqlite_samples},
          {"ros_message", "a.bin", describe_message, message_samples}};
}

}  // namespace vestige::test
