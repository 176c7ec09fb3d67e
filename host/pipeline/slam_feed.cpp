#include "host/pipeline/slam_feed.h"

#include "host/pipeline/look_ahead.h"

namespace vestige::pipeline {
namespace {

/// Its stamps are the frames' numbers. Frame 0 never has an update, so that one says that there is such a thread.
constexpr const char* kMapUpdates = "/vestige/slam/map_updates";

}  // namespace

SlamFeed::SlamFeed(feed::Feed& feed, const feed::StereoTopics& stereo, SlamOptions options, const Job& job)
    : feed_(feed), stereo_(stereo) {
  if (!feed.is_live() && feed.has_topic(kMapUpdates)) recorded_updates_ = feed.stamps_of(kMapUpdates);
  options.maps_in_background = maps_in_background_ =
      options.maps_in_background.value_or(feed.is_live() || recorded_updates_);
  slam::check_options(options);
  system_ = blaming(feed.source().name,
                    [&] { return std::make_unique<slam::System>(stereo.rig, options, job.backend(), job.seed()); });
  system_->frames_to_judge_swap = 20;
}

void SlamFeed::start() {
  feed_.start(stereo_.left, stereo_.right);
  if (maps_in_background_) feed_.record_mark(kMapUpdates, 0);
}

std::optional<SlamFeed::Pair> SlamFeed::next() {
  std::optional<sense::Frame> frame = feed_.next();
  return frame ? std::optional(Pair{std::move(*frame), pairs_++}) : std::nullopt;
}

StereoFeatures SlamFeed::describe(const Pair& pair, const std::array<GreyImage, 2>& images) const {
  return system_->describe(images[0], images[1], slam::RigCheck::is_due(pair.number));
}

SlamFix SlamFeed::track(const Pair& pair, const StereoFeatures& features) {
  constexpr std::size_t kFramesToJudgeRig = 40;
  const auto number = static_cast<double>(pair.number);
  const bool takes_update = recorded_updates_ ? recorded_updates_->contains(number) : system_->has_map_update();
  if (takes_update && pair.number > 0) feed_.record_mark(kMapUpdates, number);
  SlamFix fix =
      blaming(pair.frame.lead.name, [&] { return system_->track(pair.frame.lead.time_s, features, takes_update); });
  if (pair.number == kFramesToJudgeRig && feed_.is_live() && feed_.options().on_notice) {
    if (const std::string fault = system_->rig_verdict().fault; !fault.empty()) feed_.options().on_notice(fault);
  }
  return fix;
}

/// The lead outlasts a keyframe's mapping.
void SlamFeed::track_all(const std::function<void(const Pair&, const SlamFix&)>& on_tracked) {
  for_each_coming(
      feed_.is_live() ? 0 : 8 + std::size_t{2} * kernels::thread_count(), [&] { return next(); },
      [&](const Pair& pair) { return describe(pair, stereo_.images_of(pair.frame)); },
      [&](const Pair& pair, const StereoFeatures& features) { on_tracked(pair, track(pair, features)); });
}

RigVerdict SlamFeed::judge_rig(std::vector<std::string>& warnings, std::vector<std::string>& shortfalls) const {
  blaming(feed_.source().name, [&] { system_->refuse_if_swapped(); });
  RigVerdict verdict = system_->rig_verdict();
  if (!verdict.fault.empty()) (verdict.is_wrong ? shortfalls : warnings).push_back(verdict.fault);
  return verdict;
}

}  // namespace vestige::pipeline
