#include "host/feed/rig_topics.h"

#include <fmt/format.h>

#include "host/base/text.h"
#include "host/feed/find_topics.h"
#include "host/feed/stereo_topics.h"
#include "host/io/image/thermal_file.h"
#include "host/io/rig/camera_file.h"
#include "host/io/rig/rig_file.h"
#include "host/sense/pixels.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

namespace vestige::feed {
namespace {

/// Many thermal cameras may give only nine frames a second.
double pairs_within_s(CameraKind kind) { return kind == CameraKind::thermal ? 0.12 : 0.04; }

SensorImage image_of_size(const SensorMessage& message, const RigCamera& camera) {
  auto image = message.get<SensorImage>();
  if (image.width != camera.lens.width || image.height != camera.lens.height)
    fail(message.name, fmt::format("is {} x {}, and the first picture of {} is {} x {}", image.width, image.height,
                                   camera.name, camera.lens.width, camera.lens.height));
  return image;
}

ThermalImage thermal_of(const SensorImage& image, const ThermalOptions& options) {
  if (!sense::holds_measurements(image.format))
    throw InputError("is a picture for the eye, and holds no temperatures; use the camera's topic of 16-bit counts");
  if (image.format == PixelFormat::grey16)
    return io::thermal_of_counts({image.width, image.height, sense::samples_of<std::uint16_t>(image)}, options);
  return io::thermal_of_numbers(
      {image.width, image.height, io::NumberImage::Stored::reals, sense::samples_of<float>(image)}, options);
}

Lens sized_for(Feed& feed, const Lens& lens, const std::string& topic) {
  return io::lens_for(lens, feed.need(topic).name, {feed.shape_of(topic).width, feed.shape_of(topic).height});
}

void add_camera(Feed& feed, RigCamera camera, const std::string& topic, RigTopics& rig) {
  feed.expect_same_clock(topic, rig.depth);
  if (camera.kind == CameraKind::thermal) {
    const SensorMessage& sample = feed.need(topic);
    for (const std::string& warning :
         blaming(sample.name, [&] { return thermal_of(sample.get<SensorImage>(), rig.thermal); }).warnings)
      feed.warn(fmt::format("{}: {}", topic, warning));
  }
  camera.lens = sized_for(feed, camera.lens, topic);
  rig.others.push_back({topic, pairs_within_s(camera.kind)});
  rig.cameras.push_back(std::move(camera));
}

std::optional<RigTopics> rig_by_file(Feed& feed, const RigSettings& settings) {
  std::vector<RigCamera> all = io::read_rig_file(settings.rig_file).cameras;
  const auto depth = std::ranges::find(all, CameraKind::depth, &RigCamera::kind);
  if (depth == all.end()) return std::nullopt;
  const auto topic_of = [&](const RigCamera& camera) {
    std::vector<std::string> candidates = topics_of_kind(feed, SensorKind::image);
    std::erase_if(candidates, [&](const std::string& topic) {
      return camera.kind != CameraKind::color && (!sense::holds_measurements(feed.shape_of(topic).format) ||
                                                  lower_case(topic).find("amplitude") != std::string::npos);
    });
    std::optional<std::string> topic = find_named_camera(feed, camera.name, candidates);
    const std::string role(io::kind_name(camera.kind));
    if (std::ranges::count(all, camera.kind, &RigCamera::kind) == 1 && (!topic || feed.options().topics.contains(role)))
      topic = find_camera(feed, role, camera.kind);
    return topic;
  };
  const std::optional<std::string> lead = topic_of(*depth);
  if (!lead) return std::nullopt;
  RigTopics rig{{*depth}, *lead, {}, settings.thermal};
  rig.cameras[0].lens = sized_for(feed, depth->lens, *lead);
  for (const RigCamera& camera : all) {
    if (camera.kind == CameraKind::depth) continue;
    if (const std::optional<std::string> topic = topic_of(camera))
      add_camera(feed, camera, *topic, rig);
    else
      feed.warn(fmt::format("camera {0} is left out: no topic has its name; give `topics` {0}=TOPIC", camera.name));
  }
  return rig;
}

/// By role.
std::vector<std::pair<std::string, std::string>> color_topics(Feed& feed) {
  std::vector<std::pair<std::string, std::string>> found;
  for (const char* role : {"color", "left", "right"}) {
    if (const std::optional<std::string> topic = named_topic(feed, role, SensorKind::image))
      found.emplace_back(role, *topic);
  }
  if (!found.empty()) return found;
  std::vector<std::string> all = camera_topics(feed, CameraKind::color);
  std::erase_if(all, [&](const std::string& topic) {
    return feed.shape_of(topic).format == PixelFormat::grey16 && all.size() > 1;
  });
  const auto is_grey = [&](const std::string& topic) { return feed.shape_of(topic).format == PixelFormat::grey8; };
  if (!std::ranges::all_of(all, is_grey)) std::erase_if(all, is_grey);
  if (const auto pairs = stereo_pairs_among(all); all.size() == 2 && pairs.size() == 1)
    return {{"left", pairs[0][0]}, {"right", pairs[0][1]}};
  if (all.size() == 1) return {{"color", all[0]}};
  if (!all.empty())
    feed.warn(
        fmt::format("no colour is used, since several topics could give it: {}; name one with `topics` color=TOPIC",
                    fmt::join(all, ", ")));
  return {};
}

std::optional<RigTopics> rig_by_messages(Feed& feed, const RigSettings& settings) {
  const std::optional<std::string> depth = find_camera(feed, "depth", CameraKind::depth);
  if (!depth) return std::nullopt;
  const std::string frame = feed.need(*depth).frame;
  const Lens lens =
      settings.lens ? sized_for(feed, *settings.lens, *depth) : need_camera(feed, *depth, "a `rig`, or `lens`").lens;
  RigTopics rig{{{"depth", CameraKind::depth, lens}}, *depth, {}, settings.thermal};
  rig.is_registered = lens.distortion == Lens().distortion;
  if (settings.is_depth_alone) return rig;
  std::vector<std::pair<std::string, std::string>> others = color_topics(feed);
  if (const std::optional<std::string> thermal = find_camera(feed, "thermal", CameraKind::thermal))
    others.emplace_back("thermal", *thermal);
  for (const auto& [role, topic] : others) {
    const std::optional<TopicCamera> camera = calibrated_camera(feed, topic);
    const std::string own_frame = feed.need(topic).frame;
    const std::optional<Pose> pose = feed.frames().find_latest(own_frame, frame);
    if (!pose || (!camera && own_frame != frame) ||
        (camera && camera->calibration.is_fisheye && !camera->is_rectified)) {
      feed.warn(fmt::format("{} is left out: {}; give a `rig`", topic,
                            !pose ? fmt::format("tf does not join its frame, '{}', to '{}'", own_frame, frame)
                                  : (camera ? "its lens is a fisheye" : "it has no CameraInfo")));
      continue;
    }
    const SensorImage& shape = feed.shape_of(topic);
    // Without a calibration of its own it shows what the depth camera does, whatever its size.
    const Eigen::Array2d scale(1.0 * shape.width / lens.width, 1.0 * shape.height / lens.height);
    const Lens stretched{shape.width, shape.height, lens.focal_px.array() * scale,
                         (lens.center_px.array() + 0.5) * scale - 0.5, lens.distortion};
    const Lens own = camera ? camera->lens : stretched;
    add_camera(feed, {role, role == "thermal" ? CameraKind::thermal : CameraKind::color, own, *pose}, topic, rig);
    rig.is_registered = rig.is_registered && rig.others.size() == 1 && role != "thermal" &&
                        pose->isApprox(Pose::Identity()) && own.focal_px.isApprox(stretched.focal_px, 1e-3) &&
                        (own.center_px - stretched.center_px).norm() < 1 && own.distortion == lens.distortion;
  }
  return rig;
}

}  // namespace

std::string roles_of(const RigSettings& settings) {
  std::string roles = "depth color thermal left right";
  for (const RigCamera& camera :
       settings.rig_file.empty() ? std::vector<RigCamera>() : io::read_rig_file(settings.rig_file).cameras) {
    if (!is_one_of(camera.name, roles)) roles += " " + camera.name;
  }
  return roles;
}

std::optional<RigTopics> find_rig(Feed& feed, const RigSettings& settings) {
  std::optional<RigTopics> rig =
      settings.rig_file.empty() ? rig_by_messages(feed, settings) : rig_by_file(feed, settings);
  if (!rig) return rig;
  if (settings.depth_unit_m) rig->cameras[0].range.unit_m = *settings.depth_unit_m;
  static_cast<void>(rig->depths_m_of(feed.need(rig->depth)));
  return rig;
}

std::vector<float> RigTopics::depths_m_of(const SensorMessage& message) const {
  const SensorImage image = image_of_size(message, cameras[0]);
  if (image.format == PixelFormat::float32) return sense::samples_of<float>(image);
  double unit_m = cameras[0].range.unit_m;
  const CountImage counts = blaming(message.name, [&] { return sense::depth_counts_of(image, unit_m); });
  return depths_m(counts, unit_m);
}

std::vector<CameraImage> RigTopics::images_of(const sense::Frame& frame) const {
  std::vector<CameraImage> images(cameras.size());
  kernels::parallel_each(cameras.size(), [&](std::size_t i) {
    if (i == 0) images[0].depth_m = depths_m_of(frame.lead);
    if (i == 0 || !frame.partners[i - 1]) return;
    const SensorMessage& message = *frame.partners[i - 1];
    SensorImage image = image_of_size(message, cameras[i]);
    if (cameras[i].kind == CameraKind::color)
      images[i].color = sense::rgb_of(std::move(image));
    else
      images[i].thermal = blaming(message.name, [&] { return thermal_of(image, thermal); });
  });
  return images;
}

geometry::DepthPixels RigTopics::pixels_of(const sense::Frame& frame, const Pose& world_from_camera) const {
  const kernels::Profiled profiled(kernels::Work::files);
  const auto depths = frame.lead.get<SensorImage>();
  geometry::DepthPixels pixels{io::lens_for(cameras[0].lens, frame.lead.name, {depths.width, depths.height}),
                               world_from_camera, cameras[0].range.unit_m};
  pixels.depths = blaming(frame.lead.name, [&] { return sense::depth_counts_of(depths, pixels.unit_m); }).counts;
  if (others.empty() || !frame.partners[0]) return pixels;
  Image color = sense::rgb_of(frame.partners[0]->get<SensorImage>());
  if (color.shape == ImageShape{depths.width, depths.height, 8}) {
    pixels.rgb = std::move(color.bytes);
    return pixels;
  }
  pixels.rgb.resize(3 * pixels.depths.size());
  std::uint8_t* to = pixels.rgb.data();
  for (int y = 0; y < depths.height; ++y) {
    const auto row = static_cast<int>((y + 0.5) * color.shape.height / depths.height);
    for (int x = 0; x < depths.width; ++x)
      to = std::ranges::copy(color_at(color, static_cast<int>((x + 0.5) * color.shape.width / depths.width), row), to)
               .out;
  }
  return pixels;
}

}  // namespace vestige::feed
