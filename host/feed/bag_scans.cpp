#include "host/feed/bag_scans.h"

#include <fmt/core.h>

#include "host/feed/find_topics.h"
#include "host/feed/given_poses.h"
#include "host/geometry/se3.h"
#include "host/io/bag/bag.h"
#include "host/sense/sweeps.h"

namespace vestige::feed {
namespace {

/// A bag that outlives the feed which listed its scans.
class SharedBag final : public SensorSource {
 public:
  explicit SharedBag(std::shared_ptr<io::Bag> bag) : bag_(std::move(bag)) { name = bag_->name; }

  std::vector<SensorTopic> topics() override { return bag_->topics(); }
  void subscribe(const std::vector<std::string>& topics) override { bag_->subscribe(topics); }
  std::optional<SensorMessage> next() override { return bag_->next(); }
  [[nodiscard]] std::vector<std::string> warnings() const override { return bag_->warnings(); }

 private:
  std::shared_ptr<io::Bag> bag_;
};

/// Per second, over the tenth of one before the stamp and after it.
std::array<geometry::Twist, 2> velocities_at(const GivenPoses& poses, double time_s, const Pose& now) {
  constexpr double kStepS = 0.1;
  std::array<std::optional<geometry::Twist>, 2> found;
  for (std::size_t side = 0; side < 2; ++side) {
    const double offset_s = side == 0 ? -kStepS : kStepS;
    if (const std::optional<Pose> then = poses.at(time_s + offset_s))
      found.at(side) = geometry::twist_of(now.inverse() * *then) / offset_s;
  }
  const geometry::Twist any = found[0].value_or(found[1].value_or(geometry::Twist::Zero()));
  return {any, found[1].value_or(any)};
}

}  // namespace

BagScans open_bag_scans(const Path& path, const SensorOptions& options, bool with_photos,
                        std::vector<std::string>& warnings) {
  constexpr double kFarthestPhotoS = 0.1;
  expect_roles(options, "cloud color odometry");
  const auto bag = std::make_shared<io::Bag>(std::vector{path});
  bag->give_references();
  const Job job(RunOptions{.device = DeviceChoice::cpu});
  Feed feed(std::make_unique<SharedBag>(bag), {options.topics, options.fixed_frame, options.duration_s}, job);
  feed.prepare([] {});
  const std::optional<std::string> topic = find_topic(feed, "cloud", SensorKind::sweep);
  if (!topic) fail_for_want_of(feed, "point clouds");
  const std::optional<GivenPoses> poses = GivenPoses::find(feed, *topic, GivenPoses::Want::right);
  BagScans found;
  std::vector<sense::Partner> partners;
  if (with_photos) {
    const std::optional<std::string> camera = find_camera(feed, "color", CameraKind::color);
    if (!camera) fail_for_want_of(feed, "images to go with its point clouds, so give `photos`");
    feed.expect_same_clock(*camera, *topic);
    partners.push_back({*camera, kFarthestPhotoS});
    const std::optional<TopicCamera> calibrated = calibrated_camera(feed, *camera);
    if (calibrated && (calibrated->is_rectified || !calibrated->calibration.is_fisheye)) found.lens = calibrated->lens;
  }
  feed.start(*topic, partners, poses ? poses->odometry_topic() : "");
  std::vector<io::ScanEntry>& scans = found.scans;
  std::size_t unposed = 0;
  while (const auto frame = feed.next(
             [&](const SensorMessage& lead) { return !poses || poses->has_reached(lead.time_s + kLongestTurnS); })) {
    const SensorMessage& message = frame->lead;
    const std::optional<Pose> pose = poses ? poses->at(message.time_s) : std::nullopt;
    if (poses && !pose) {
      ++unposed;
      continue;
    }
    const auto velocities = pose ? std::optional(velocities_at(*poses, message.time_s, *pose)) : std::nullopt;
    const auto read = [bag, message, velocities](io::Detail detail) {
      auto sweep = message.get<Sweep>();
      if (velocities)
        sense::deskew(
            sweep, [&](double offset_s) { return geometry::pose_of(velocities->at(offset_s < 0 ? 0 : 1) * offset_s); });
      return io::CloudFile{std::move(sweep.cloud),
                           detail == io::Detail::everything ? std::move(sweep.fields) : std::vector<PointField>()};
    };
    scans.push_back({path, fmt::format("{:.6f}", message.time_s), pose, read, bag->format, scans.size()});
    if (!with_photos) continue;
    BagPhoto& photo = found.photos.emplace_back(BagPhoto{frame->partners[0]});
    if (photo.image)
      photo.scan_from_camera = feed.frames().find(message.frame, photo.image->frame, photo.image->time_s);
    const std::optional<Pose> then = pose && photo.image ? poses->at(photo.image->time_s) : std::nullopt;
    if (then && photo.scan_from_camera) photo.scan_from_camera = pose->inverse() * *then * *photo.scan_from_camera;
  }
  if (scans.empty() && poses)
    feed.fail(fmt::format("{} has no pose at the time of any cloud of {}; `fixed_frame` {} leaves them where they are",
                          poses->description(), *topic, feed.need(*topic).frame));
  if (unposed > 0)
    feed.warn(
        fmt::format("{} clouds of {} have no pose in {}, and are left out", unposed, *topic, poses->description()));
  if (scans.size() == 1) scans[0].index.reset();
  feed.finish(warnings);
  return found;
}

}  // namespace vestige::feed
