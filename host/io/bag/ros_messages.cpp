#include "host/io/bag/ros_messages.h"

#include <fmt/core.h>

#include "host/base/text.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

/// A driver may send a part of its sensor, or bin its pixels. The calibration stays that of the whole.
void apply_window(WireReader& wire, CameraCalibration& camera) {
  std::array<double, 6> numbers{};
  for (double& number : numbers) number = wire.number<std::uint32_t>();
  const auto [across, down, left, top, height, width] = numbers;
  if (std::max(across, down) <= 1 && left + top == 0 &&
      (width == 0 || (width == camera.lens.width && height == camera.lens.height)))
    return;
  const Eigen::Array2d bin = Eigen::Array2d(across, down).max(1), corner(left, top);
  const Eigen::Array2d size =
      (width > 0 ? Eigen::Array2d(width, height) : Eigen::Array2d(camera.lens.width, camera.lens.height)) / bin;
  camera.lens.width = static_cast<int>(std::min(size.x(), 1e9));
  camera.lens.height = static_cast<int>(std::min(size.y(), 1e9));
  camera.lens.focal_px.array() /= bin;
  camera.lens.center_px = (camera.lens.center_px.array() - corner + 0.5) / bin - 0.5;
  for (int row = 0; row < 2; ++row)
    camera.projection.row(row) =
        (camera.projection.row(row) + (0.5 - corner[row] - 0.5 * bin[row]) * camera.projection.row(2)) / bin[row];
}

CameraCalibration read_calibration(WireReader& wire) {
  CameraCalibration camera;
  Lens& lens = camera.lens;
  lens.height = static_cast<int>(std::min(wire.number<std::uint32_t>(), 1U << 30));
  lens.width = static_cast<int>(std::min(wire.number<std::uint32_t>(), 1U << 30));
  const std::string model = lower_case(wire.text());
  camera.is_fisheye = is_one_of(model, "equidistant fisheye kannala_brandt");
  const std::size_t known =
      camera.is_fisheye
          ? 4
          : (model.empty() || is_one_of(model, "plumb_bob rational_polynomial radtan radial-tangential") ? 8 : 0);
  for (std::size_t i = 0, count = wire.count(sizeof(double)); i < count; ++i) {
    const auto value = wire.number<double>();
    if (!std::isfinite(value) || (i >= known && value != 0))
      throw InputError(
          fmt::format("its distortion, {} with {} terms, is not read; give a `rig`", in_quotes(model), count));
    if (i < known) lens.distortion.at(i) = value;
  }
  const Eigen::Matrix3d k = wire.matrix<3, 3>(), turn = wire.matrix<3, 3>();
  lens.focal_px = k.diagonal().head<2>();
  lens.center_px = k.col(2).head<2>();
  if ((turn * turn.transpose()).isIdentity(1e-3)) camera.rectified_from_camera = turn;
  camera.projection = wire.matrix<3, 4>();
  if (!k.allFinite() || !camera.projection.allFinite()) throw InputError("its calibration is not finite");
  apply_window(wire, camera);
  return camera;
}

RangeScan read_range_scan(WireReader& wire) {
  std::array<double, 7> numbers{};
  for (double& number : numbers) number = wire.number<float>();
  const auto [first_rad, last_rad, step_rad, step_s, period_s, min_m, max_m] = numbers;
  RangeScan scan{
      first_rad, step_rad, step_s, min_m, max_m > 0 ? max_m : INFINITY, std::vector<float>(wire.count(sizeof(float)))};
  if (!std::isfinite(first_rad + step_rad)) throw InputError("its angles are not finite");
  if (!(std::abs(step_s) * static_cast<double>(scan.ranges_m.size()) < 1)) scan.step_s = 0;
  for (float& range_m : scan.ranges_m) range_m = wire.number<float>();
  return scan;
}

/// tf itself passes over one that is not finite.
std::vector<FrameTransform> read_transforms(WireReader& wire) {
  std::vector<FrameTransform> transforms;
  for (std::size_t left = wire.count_of_structs(7 * sizeof(double)); left > 0; --left) {
    WireHeader header = wire.header();
    std::string child = wire.frame();
    if (const std::optional<Pose> pose = wire.pose())
      transforms.push_back({header.time_s, std::move(header.frame), std::move(child), *pose});
  }
  return transforms;
}

SensorData read_body(std::string_view type, WireReader wire, double time_s) {
  if (type == "Image") return read_raw_image(wire);
  if (type == "CompressedImage") return read_compressed_image(wire);
  if (type == "CameraInfo") return read_calibration(wire);
  if (type == "PointCloud2") return read_point_cloud(wire, time_s);
  if (type == "LaserScan") return read_range_scan(wire);
  if (is_one_of(type, "TFMessage tfMessage")) return read_transforms(wire);
  if (!is_one_of(type, "Odometry TransformStamped PoseStamped PoseWithCovarianceStamped"))
    throw InputError("its type is not read");
  std::string child = type.starts_with("Pose") ? "" : wire.frame();
  const std::optional<Pose> pose = wire.pose();
  if (!pose) throw InputError("its pose is not finite, or its quaternion is not of length 1");
  return Odometry{std::move(child), *pose};
}

struct BodyWriter {
  WireWriter& wire;

  void operator()(const SensorImage& image) const { write_raw_image(wire, image); }
  void operator()(const Sweep& sweep) const { write_point_cloud(wire, sweep); }

  void operator()(const CameraCalibration& camera) const {
    const auto& [width, height, focal_px, center_px, distortion] = camera.lens;
    const bool is_rational = distortion[5] != 0 || distortion[6] != 0 || distortion[7] != 0;
    const std::size_t terms = camera.is_fisheye ? 4 : (is_rational ? 8 : 5);
    wire.count(height)
        .count(width)
        .text(camera.is_fisheye ? "equidistant" : (is_rational ? "rational_polynomial" : "plumb_bob"))
        .count(terms);
    for (std::size_t i = 0; i < terms; ++i) wire.number(distortion.at(i));
    const Eigen::Matrix3d k{{focal_px.x(), 0, center_px.x()}, {0, focal_px.y(), center_px.y()}, {0, 0, 1}};
    Eigen::Matrix<double, 3, 4> projection = camera.projection;
    if (projection.isZero()) projection.leftCols<3>() = k;
    wire.matrix(k).matrix(camera.rectified_from_camera).matrix(projection);
    for (int i = 0; i < 6; ++i) wire.count(0);
    wire.number(false);
  }

  void operator()(const RangeScan& scan) const {
    const auto beams = static_cast<double>(scan.ranges_m.size());
    for (const double value : {scan.first_rad, scan.first_rad + (beams - 1) * scan.step_rad, scan.step_rad, scan.step_s,
                               beams * scan.step_s, scan.min_range_m, scan.max_range_m})
      wire.number(static_cast<float>(value));
    wire.count(scan.ranges_m.size());
    for (const float range_m : scan.ranges_m) wire.number(range_m);
    wire.count(0);
  }

  /// Its velocity and both covariances are zeros.
  void operator()(const Odometry& odometry) const {
    wire.text(odometry.child).pose(odometry.frame_from_child).matrix(Eigen::VectorXd::Zero(36 + 6 + 36));
  }

  void operator()(const std::vector<FrameTransform>& transforms) const {
    wire.count(transforms.size());
    for (const auto& [time_s, parent, child, pose] : transforms) wire.header(time_s, parent).text(child).pose(pose);
  }
};

}  // namespace

SensorMessage decode_message(const BagChannel& channel, std::shared_ptr<const std::string> bytes, double received_s) {
  const std::string_view type = short_type(channel.type);
  const bool is_cdr = channel.encoding == "cdr";
  WireReader wire(*bytes, is_cdr);
  WireHeader header{received_s};
  if (kind_of_type(channel.type) != SensorKind::transforms && !type.empty()) header = wire.header();
  SensorMessage message{channel.topic, header.time_s, received_s, std::move(header.frame),
                        fmt::format("{} at {:.3f} s", channel.topic, header.time_s)};
  message.type = channel.type;
  if (is_cdr) message.cdr = bytes;
  message.read = [type, wire, bytes = std::move(bytes), time_s = message.time_s, name = message.name] {
    const kernels::Profiled profiled(kernels::Work::files);
    return blaming(name, [&] { return read_body(type, wire, time_s); });
  };
  return message;
}

std::string type_for(SensorKind kind) {
  return full_type(std::array{"Image", "CameraInfo", "PointCloud2", "LaserScan", "Odometry", "TFMessage"}.at(
      static_cast<std::size_t>(kind)));
}

std::string encode_message(double time_s, const std::string& frame, const SensorData& data) {
  WireWriter wire;
  if (!std::holds_alternative<std::vector<FrameTransform>>(data)) wire.header(time_s, frame);
  std::visit(BodyWriter{wire}, data);
  return wire.finish();
}

SensorMessage on_the_wire(const SensorMessage& message) {
  if (message.cdr) return message;
  const SensorData data = message.read();
  return decode_message({message.topic, type_for(static_cast<SensorKind>(data.index())), "cdr"},
                        std::make_shared<std::string>(encode_message(message.time_s, message.frame, data)),
                        message.received_s);
}

}  // namespace vestige::io
