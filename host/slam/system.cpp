#include "host/slam/system.h"

#include <fmt/core.h>

#include "host/slam/bundle.h"

#include "host/slam/mapper.h"
#include "kernels/runtime/alongside.h"

#include "vestige/error.h"

namespace vestige::slam {
namespace {

constexpr int kFewestToStart = 60;

int feature_count(const StereoCamera& camera, const SlamOptions& options) {
  check_options(options);
  return options.features == 0 ? std::clamp(camera.width * camera.height / 300, 600, 2000) : options.features;
}

}  // namespace

void check_options(const SlamOptions& options) {
  if (options.features != 0 && (options.features < 200 || options.features > 20'000))
    throw InputError("`features` must be from 200 to 20000");
}

System::System(const StereoRig& rig, const SlamOptions& options, const kernels::Backend& backend, std::uint64_t seed)
    : rectifier_(rig),
      features_(feature_count(rectifier_.camera(), options)),
      finder_(rectifier_, features_, backend),
      right_finder_(rectifier_, features_, backend, 1),
      matcher_(backend.hamming_matcher()),
      own_matcher_(backend.hamming_matcher()),
      random_(seed),
      atlas_(rectifier_.camera()),
      recognizer_(atlas_, *matcher_, random_),
      tracker_(atlas_, recognizer_, *matcher_, random_),
      loop_closer_(atlas_, recognizer_, options.closes_loops),
      rig_check_(rectifier_.camera()),
      maps_in_background_(options.maps_in_background.value_or(false)) {}

StereoFeatures System::describe(const GreyImage& left, const GreyImage& right, bool checks_rig) const {
  auto frame = std::make_shared<Frame>(finder_.find(left, right));
  if (checks_rig) frame->right = std::make_shared<Frame>(right_finder_.find(right, left));
  const int deep = frame->count_with_depth();
  if (std::ssize(frame->features) < kFewestToStart || 4 * deep > std::ssize(frame->features)) return frame;
  frame->is_doubled = left.levels == right.levels;
  if (left.width != right.width || left.height != right.height) return frame;
  const int exchanged = finder_.find(right, left).count_with_depth();
  frame->seems_swapped = exchanged > 2 * deep + kFewestToStart;
  return frame;
}

void System::refuse_if_swapped() const {
  if (swapped_frames_ > 0 && atlas_.keyframes.empty())
    throw InputError("left and right are swapped: the pictures match only the other way round; exchange them");
}

/// Noise has corners too, and a few of them stereo matches by chance.
bool System::can_start_from(const Frame& frame) {
  if (frame.seems_swapped && ++swapped_frames_ >= frames_to_judge_swap) refuse_if_swapped();
  const int deep = frame.count_with_depth();
  if (deep >= kFewestToStart && 6 * deep > std::ssize(frame.features) && !frame.seems_swapped && !frame.is_doubled)
    return true;
  if (!atlas_.keyframes.empty() || std::ssize(frame.features) < features_ / 2) return false;
  trouble_ = frame.is_doubled ? "left and right are the same picture"
                              : fmt::format(
                                    "only {} of {} features have a twin in the other picture: the calibration is not "
                                    "these cameras', the two were not taken together, or all is too far or too near",
                                    deep, frame.features.size());
  return false;
}

void System::map(int keyframe, const std::vector<int>& around) {
  kernels::Ahead<std::vector<float>> votes(
      [&, frame = atlas_.keyframes[keyframe].frame] { return recognizer_.add(keyframe, *frame); });
  map_keyframe(atlas_, keyframe, *matcher_);
  loop_closer_.consider(keyframe, votes.take(), around);
  if (on_mapped) on_mapped([this] { return first_points(); });
}

/// The first of a submap is quick to map, and leaves nothing to track by meanwhile.
int System::add_keyframe(const View& view, int submap, const TrackedFrame& entry) {
  const int keyframe = atlas_.add_keyframe(view, entry.number, submap);
  const std::vector<int> around = submap == kNone ? std::vector<int>() : tracker_.local_keyframes();
  trouble_.clear();
  if (!maps_in_background_ || (submap == kNone && !interim_)) {
    map(keyframe, around);
    tracker_.go_on_from(keyframe, entry.time_s);
    return keyframe;
  }
  if (!interim_) interim_.emplace(atlas_, keyframe, entry.time_s, tracker_, *own_matcher_, random_.bits());
  mapped_keyframe_ = keyframe;
  mapped_s_ = entry.time_s;
  is_in_first_map_ = submap == 0;
  mapping_ = std::async(std::launch::async, [this, keyframe, around] { map(keyframe, around); });
  return keyframe;
}

bool System::has_map_update() const {
  return mapping_.valid() && mapping_.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

/// The interim tracker goes on until mapping has caught up with it.
void System::take_map_update() {
  mapping_.get();
  tracker_.go_on_from(mapped_keyframe_, mapped_s_);
  const auto view_of = [&](const InterimFrame& frame) {
    return View{frame.features, frame.entry.camera_from_keyframe * atlas_.camera_from_map(mapped_keyframe_),
                std::vector(frame.features->features.size(), kNone)};
  };
  if (waiting_keyframes_.empty()) {
    if (last_in_interim_)
      tracker_.go_on_from(view_of(*last_in_interim_), mapped_keyframe_, last_in_interim_->entry.time_s);
    tracker_.set_velocity(interim_.value().velocity());
    last_in_interim_.reset();
    return interim_.reset();
  }
  const InterimFrame next = std::move(waiting_keyframes_.front());
  waiting_keyframes_.pop_front();
  const std::optional<Tracked> tracked =
      tracker_.match_local_map(next.features, view_of(next).camera_from_map, mapped_keyframe_);
  add_keyframe(tracked ? tracked->view : View{next.features},
               tracked ? atlas_.keyframes[tracked->reference].submap : kNone, next.entry);
}

void System::settle() {
  while (mapping_.valid()) take_map_update();
}

/// Keyframes are numbered as they come, so those that wait have their numbers already.
std::optional<SlamFix> System::track_in_interim(TrackedFrame entry, const StereoFeatures& frame) {
  const std::optional<InterimTracker::Step> step = interim_.value().track(entry.time_s, frame);
  if (!step) return std::nullopt;
  entry.keyframe = mapped_keyframe_ + static_cast<int>(waiting_keyframes_.size());
  entry.camera_from_keyframe = step->camera_from_keyframe;
  last_in_interim_ = {entry, frame};
  if (step->is_keyframe) {
    waiting_keyframes_.push_back(*std::exchange(last_in_interim_, std::nullopt));
    ++entry.keyframe;
    entry.camera_from_keyframe = Pose::Identity();
  }
  trajectory_.push_back(entry);
  return SlamFix{is_in_first_map_ ? SlamState::tracking : SlamState::adrift,
                 is_in_first_map_ ? std::optional(unrectified(step->camera_from_map)) : std::nullopt, step->support,
                 step->is_keyframe};
}

SlamFix System::track(double time_s, const StereoFeatures& frame, bool takes_map_update) {
  constexpr std::size_t kMostWaiting = 12;
  if (!frame) throw InputError("there are no features to track; describe() makes them");
  if (!(time_s > time_s_) || !std::isfinite(time_s))
    throw InputError(
        fmt::format("each frame must be later than the one before, but {} s follows {} s", time_s, time_s_));
  time_s_ = time_s;
  TrackedFrame entry{frames_++, time_s, kNone, Pose::Identity()};
  rig_check_.add(time_s, frame, *own_matcher_);
  if (mapping_.valid() && (takes_map_update || waiting_keyframes_.size() >= kMostWaiting)) take_map_update();
  if (const std::optional<SlamFix> fix = interim_ ? track_in_interim(entry, frame) : std::nullopt) return *fix;
  settle();
  const std::optional<Tracked> tracked = tracker_.track(time_s, frame);
  SlamFix fix{.matches = tracked ? tracked->support : 0,
              .is_keyframe = tracked ? tracked->wants_keyframe : can_start_from(*frame)};
  if (!tracked && !fix.is_keyframe) return fix;
  if (!tracked) {
    entry.keyframe = add_keyframe({frame}, kNone, entry);
  } else if (fix.is_keyframe) {
    entry.keyframe = add_keyframe(tracked->view, atlas_.keyframes[tracked->reference].submap, entry);
  } else {
    entry.keyframe = tracked->reference;
    entry.camera_from_keyframe = tracked->view.camera_from_map * atlas_.camera_from_map(entry.keyframe).inverse();
  }
  trajectory_.push_back(entry);
  fix.state = (interim_ ? is_in_first_map_ : atlas_.keyframes[entry.keyframe].submap == 0) ? SlamState::tracking
                                                                                           : SlamState::adrift;
  if (fix.state == SlamState::tracking)
    fix.map_from_camera = unrectified(interim_ ? tracked.value().view.camera_from_map
                                               : entry.camera_from_keyframe * atlas_.camera_from_map(entry.keyframe));
  return fix;
}

void System::refine() {
  settle();
  for (int i = 0; i < std::ssize(atlas_.keyframes); ++i)
    if (atlas_.keyframes[i].is_live() && atlas_.keyframes[i].submap == i) global_bundle_adjustment(atlas_, i);
  tracker_.follow_map();
}

/// Returns map_from_camera, with both as the left camera is mounted.
Pose System::unrectified(const Pose& camera_from_map) const {
  return rectifier_.rectified_from_left().inverse() * camera_from_map.inverse() * rectifier_.rectified_from_left();
}

Cloud System::first_points() const {
  Cloud cloud;
  for (const int id : atlas_.points_of(atlas_.keyframes_of(0))) {
    const MapPoint& point = atlas_.points[id];
    const std::uint8_t grey = atlas_.feature(point.observations.front()).grey;
    cloud.points_m.push_back(rectifier_.rectified_from_left().inverse() * point.position_m);
    cloud.colors.push_back({grey, grey, grey});
  }
  return cloud;
}

SlamMap System::map_of(int submap) const {
  const auto is_ours = [&](int keyframe) { return atlas_.keyframes[atlas_.live_ancestor(keyframe)].submap == submap; };
  SlamMap map;
  for (const auto& [number, time_s, keyframe, camera_from_keyframe] : trajectory_) {
    if (is_ours(keyframe))
      map.trajectory.push_back({time_s, unrectified(camera_from_keyframe * atlas_.camera_from_map(keyframe)), number});
  }
  const std::vector<int> members = atlas_.keyframes_of(submap);
  for (const int member : members) map.keyframes.push_back(atlas_.keyframes[member].number);
  const Pose left_from_rectified = rectifier_.rectified_from_left().inverse();
  for (const int id : atlas_.points_of(members)) {
    const auto& [position_m, depth_sigma_m, observations, expected, found] = atlas_.points[id];
    const auto stereo =
        std::ranges::count_if(observations, [&](const Observation& one) { return atlas_.feature(one).has_depth(); });
    // A camera that has hardly moved has only its later frames to confirm a point by.
    const bool is_confirmed = std::ssize(observations) + stereo >= 4 || (members.size() < 3 && 2 * found >= expected);
    map.points.push_back({left_from_rectified * position_m, left_from_rectified * depth_sigma_m.normalized(),
                          depth_sigma_m.norm(), static_cast<int>(observations.size()),
                          atlas_.feature(observations.front()).grey, is_confirmed});
  }
  for (const auto& [keyframe, earlier, camera_from_earlier] : loop_closer_.loops()) {
    if (is_ours(keyframe))
      map.loops.push_back(
          {atlas_.keyframes[keyframe].number, atlas_.keyframes[earlier].number, unrectified(camera_from_earlier)});
  }
  return map;
}

std::vector<SlamMap> System::maps() const {
  std::vector<SlamMap> all;
  for (int i = 0; i < std::ssize(atlas_.keyframes); ++i)
    if (atlas_.keyframes[i].is_live() && atlas_.keyframes[i].submap == i) all.push_back(map_of(i));
  return all;
}

std::vector<SlamMap> by_size(std::vector<SlamMap> maps) {
  std::ranges::stable_sort(maps, std::greater(), [](const SlamMap& map) { return map.trajectory.size(); });
  return maps;
}

}  // namespace vestige::slam
