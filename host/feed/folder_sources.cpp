// Folders of files, as the messages that their sensors would have sent.
#include "host/feed/sources.h"
#include "host/io/bag/ros_messages.h"
#include "host/io/cloud/cloud_file.h"
#include "host/io/pose/trajectory.h"
#include "host/io/rig/camera_file.h"
#include "host/io/rig/rig_recording.h"
#include "host/sense/pixels.h"
#include "host/sense/sweeps.h"

namespace vestige::feed {
namespace {

constexpr double kUntimedStepS = 0.1;

/// Messages are added in the order of their times.
class Listing final : public SensorSource {
 public:
  Listing(const std::string& kind, const Path& folder) {
    format = "folder of " + kind;
    name = folder.string();
  }

  void add(const std::string& topic, SensorKind kind, double time_s, const std::string& frame, const std::string& label,
           std::function<SensorData()> read) {
    auto known = std::ranges::find(topics_, topic, &SensorTopic::name);
    if (known == topics_.end()) known = topics_.insert(known, {topic, io::type_for(kind), kind, 0, 0, time_s});
    ++known->messages;
    known->last_s = time_s;
    messages_.push_back({topic, time_s, time_s, frame, label, std::move(read)});
  }

  void add_value(const std::string& topic, double time_s, const std::string& frame, const SensorData& data) {
    add(topic, static_cast<SensorKind>(data.index()), time_s, frame, name, [data] { return data; });
  }

  void add_pose(double time_s, const std::string& child, const Pose& pose) {
    add_value("/tf", time_s, "", std::vector{FrameTransform{time_s, "map", child, pose}});
  }

  void add_image(const std::string& camera, double time_s, const std::string& frame, const Path& file) {
    add("/" + camera + "/image_raw", SensorKind::image, time_s, frame, file.string(),
        [file] { return io::decode_sensor_image(file, MappedFile(file)); });
  }

  std::vector<SensorTopic> topics() override { return topics_; }

  void subscribe(const std::vector<std::string>& topics) override {
    wanted_ = topics;
    next_ = 0;
  }

  std::optional<SensorMessage> next() override {
    while (next_ < messages_.size()) {
      if (std::ranges::count(wanted_, messages_[next_++].topic) > 0) return messages_[next_ - 1];
    }
    return std::nullopt;
  }

  [[nodiscard]] std::vector<std::string> warnings() const override { return notes; }

  std::vector<std::string> notes;

 private:
  std::vector<SensorTopic> topics_;
  std::vector<SensorMessage> messages_;
  std::vector<std::string> wanted_;
  std::size_t next_ = 0;
};

SensorImage as_floats(const Lens& lens, const std::vector<float>& values) {
  return sense::sensor_image(lens.width, lens.height, PixelFormat::float32, values);
}

}  // namespace

Source stereo_folder_source(const io::StereoRecording& recording) {
  const io::StereoFiles& first = recording.frames.at(0);
  const StereoRig& rig = recording.rig;
  auto listing = std::make_unique<Listing>("stereo pairs", recording.calibration.back());
  listing->files = recording.calibration;
  listing->files.insert(listing->files.end(), {first.left, first.right});
  std::vector<FrameTransform> mounts = {{first.time_s, "right", "left", rig.right_from_left}};
  if (recording.body_from_left)
    mounts.push_back({first.time_s, "base_link", "right", *recording.body_from_left * rig.right_from_left.inverse()});
  listing->add_value("/tf_static", first.time_s, "", mounts);
  listing->add_value("/left/camera_info", first.time_s, "left", CameraCalibration{rig.left, rig.is_fisheye});
  listing->add_value("/right/camera_info", first.time_s, "right", CameraCalibration{rig.right, rig.is_fisheye});
  for (const auto& [time_s, left, right] : recording.frames) {
    listing->add_image("left", time_s, "left", left);
    listing->add_image("right", time_s, "right", right);
  }
  return listing;
}

Source depth_folder_source(const io::DepthRecording& recording, bool keeps_counts) {
  constexpr double kMillimetreM = 0.001;
  const std::string frame = "camera_optical_frame";
  const io::DepthFrame& first = recording.frames.at(0);
  auto listing = std::make_unique<Listing>("depth frames", first.depth.parent_path());
  listing->add_value("/depth/camera_info", first.time_s, frame, CameraCalibration{recording.lens});
  for (const auto& [time_s, depth, color, pose] : recording.frames) {
    if (pose) listing->add_pose(time_s, frame, *pose);
    if (!color.empty()) listing->add_image("color", time_s, frame, color);
    listing->add("/depth/image_raw", SensorKind::image, time_s, frame, depth.string(),
                 [file = depth, unit_m = keeps_counts ? kMillimetreM : recording.unit_m] {
                   const CountImage counts = io::read_depth_image(file);
                   if (unit_m != kMillimetreM)
                     return as_floats({counts.width, counts.height}, depths_m(counts, unit_m));
                   return sense::sensor_image(counts.width, counts.height, PixelFormat::grey16, counts.counts);
                 });
  }
  return listing;
}

Source scan_folder_source(const std::vector<Path>& paths, const std::vector<std::string>& columns) {
  auto listing = std::make_unique<Listing>("scans", paths.at(0));
  std::vector<io::ScanEntry> entries;
  for (const Path& path : paths)
    std::ranges::move(io::open_scans(path, {columns}, listing->notes), std::back_inserter(entries));
  std::vector<double> times_s(entries.size());
  std::ranges::transform(entries, times_s.begin(),
                         [](const io::ScanEntry& entry) { return io::time_in_name(entry.file).value_or(NAN); });
  const bool are_timed =
      !std::isnan(times_s[0]) && std::ranges::adjacent_find(times_s, std::not_fn(std::less())) == times_s.end();
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const double time_s = are_timed ? times_s[i] : static_cast<double>(i) * kUntimedStepS;
    listing->files.push_back(entries[i].file);
    if (const std::optional<Pose>& pose = entries[i].file_from_scan) listing->add_pose(time_s, "lidar", *pose);
    listing->add("/points", SensorKind::sweep, time_s, "lidar", entries[i].file.string(),
                 [time_s, read = entries[i].read] {
                   io::CloudFile file = read(io::Detail::everything);
                   std::vector<float> offsets_s = sense::offsets_of(file.fields, time_s);
                   return Sweep{std::move(file.cloud), std::move(offsets_s), std::move(file.fields)};
                 });
  }
  return listing;
}

Source rig_folder_source(const RigRecording& input) {
  constexpr double kStepS = 0.04;
  auto listing = std::make_unique<Listing>("a rig's images", input.folder);
  const auto recording = std::make_shared<const io::Recording>(input, false, listing->notes);
  const std::vector<RigCamera>& cameras = recording->cameras();
  listing->files = recording->files();
  std::vector<FrameTransform> mounts;
  for (const RigCamera& camera : cameras) {
    mounts.push_back({0, "rig_optical_frame", camera.name, camera.camera_from_rig.inverse()});
    listing->add_value("/" + camera.name + "/camera_info", 0, camera.name, CameraCalibration{camera.lens});
  }
  listing->add_value("/tf_static", 0, "", mounts);
  for (std::size_t frame = 0; frame < recording->frame_names().size(); ++frame) {
    for (std::size_t i = 0; i < cameras.size(); ++i) {
      if (recording->file_of(frame, i).empty()) continue;
      listing->add("/" + cameras[i].name + "/image_raw", SensorKind::image, static_cast<double>(frame) * kStepS,
                   cameras[i].name, recording->file_of(frame, i).string(), [=] {
                     CameraImage image = recording->read_camera(frame, i);
                     const RigCamera& camera = recording->cameras()[i];
                     if (camera.kind == CameraKind::color) return sense::sensor_image(std::move(image.color));
                     return as_floats(camera.lens,
                                      camera.kind == CameraKind::depth ? image.depth_m : image.thermal.temperatures_c);
                   });
    }
  }
  return listing;
}

}  // namespace vestige::feed
