#include "host/feed/broadcast.h"

#include "host/feed/ros2.h"
#include "host/feed/sources.h"
#include "host/geometry/cloud.h"
#include "host/io/bag/ros_messages.h"
#include "host/io/image/jpeg.h"
#include "host/sense/pixels.h"

namespace vestige::feed {
namespace {

constexpr const char* kMapFrame = "vestige_map";
constexpr const char* kBodyFrame = "vestige_body";

}  // namespace

Broadcast::Broadcast(const SensorOptions& options, const std::string& source_name) {
  const Address source(source_name);
  if (options.publishes) node_ = ros2_node(source.scheme == "ros2" ? source.place : "");
}

void Broadcast::send_pose(double time_s, const Pose& map_from_body) {
  constexpr std::size_t kMostInPath = 2000;
  if (!node_) return;
  node_->publish(dds_topic("/vestige/pose", io::full_type("PoseStamped")),
                 io::WireWriter().header(time_s, kMapFrame).pose(map_from_body).finish());
  node_->publish(
      dds_topic("/tf", io::type_for(SensorKind::transforms)),
      io::encode_message(time_s, "", std::vector{FrameTransform{time_s, kMapFrame, kBodyFrame, map_from_body}}));
  if (poses_++ % path_stride_ == 0) path_.emplace_back(time_s, map_from_body);
  if (path_.size() == kMostInPath) {
    for (std::size_t i = 0; i < kMostInPath / 2; ++i) path_[i] = path_[2 * i];
    path_.resize(kMostInPath / 2);
    path_stride_ *= 2;
  }
  if (Clock::now() < path_due_) return;
  path_due_ = Clock::now() + std::chrono::seconds(1);
  io::WireWriter wire;
  wire.header(time_s, kMapFrame).count(path_.size());
  for (const auto& [then_s, pose] : path_) wire.header(then_s, kMapFrame).pose(pose);
  node_->publish(dds_topic("/vestige/path", io::full_type("Path"), true), wire.finish());
}

void Broadcast::send_map(double time_s, const std::function<Cloud()>& make, bool is_last) {
  constexpr std::size_t kMostPoints = 300'000;
  const Clock::time_point start = Clock::now();
  if (!node_ || (start < map_due_ && !is_last)) return;
  Sweep map{make()};
  const std::size_t stride = map.cloud.points_m.size() / kMostPoints + 1;
  geometry::erase_points(map.cloud, [&](std::size_t i) { return i % stride != 0; });
  node_->publish(dds_topic("/vestige/map", io::type_for(SensorKind::sweep), true),
                 io::encode_message(time_s, kMapFrame, std::move(map)));
  map_due_ = start + std::max<Clock::duration>(10 * (Clock::now() - start), std::chrono::seconds(2));
}

void Broadcast::send_image(const std::string& name, double time_s, const std::function<Image()>& make) {
  if (!node_) return;
  const DdsTopic raw = dds_topic("/vestige/" + name + "/image", io::type_for(SensorKind::image));
  const DdsTopic packed = dds_topic("/vestige/" + name + "/image/compressed", io::full_type("CompressedImage"));
  const bool wants_raw = node_->advertise(raw) > 0, wants_jpeg = node_->advertise(packed) > 0;
  if (!wants_raw && !wants_jpeg) return;
  Image image = make();
  if (wants_jpeg) {
    const std::string jpeg = io::encode_jpeg(image, kStreamQuality);
    node_->publish(packed,
                   io::WireWriter().header(time_s, kBodyFrame).text("jpeg").bytes(jpeg.data(), jpeg.size()).finish());
  }
  if (wants_raw) node_->publish(raw, io::encode_message(time_s, kBodyFrame, sense::sensor_image(std::move(image))));
}

}  // namespace vestige::feed
