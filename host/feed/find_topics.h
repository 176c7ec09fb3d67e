// Which topic plays which role, and how each camera is calibrated. All throw InputError, and name what there is.
#pragma once

#include "host/feed/feed.h"

namespace vestige::feed {

/// Throws InputError for a role in `topics` that the job does not have.
void expect_roles(const SensorOptions& options, const std::string& roles);

/// The one that the options name for the role, if any.
std::optional<std::string> named_topic(Feed& feed, const std::string& role, SensorKind kind);

/// Those that are not silent, and not Vestige's own. Of an image that is there both raw and compressed, the raw.
std::vector<std::string> topics_of_kind(Feed& feed, SensorKind kind);

/// Depth and thermal cameras are known by their pixels and their names. All others count as colour.
std::vector<std::string> camera_topics(Feed& feed, CameraKind kind);

/// Nothing if there is none.
std::optional<std::string> only_topic(Feed& feed, const std::string& role, const std::vector<std::string>& candidates);

/// The named one, or else the only one of the kind.
std::optional<std::string> find_topic(Feed& feed, const std::string& role, SensorKind kind);
std::optional<std::string> find_camera(Feed& feed, const std::string& role, CameraKind kind);

/// By the name of a rig's camera, which the topic has as a word.
std::optional<std::string> find_named_camera(Feed& feed, const std::string& name,
                                             const std::vector<std::string>& candidates);

/// `wanted` is as in "point clouds".
[[noreturn]] void fail_for_want_of(Feed& feed, const std::string& wanted);

struct TopicCamera {
  std::string frame;
  CameraCalibration calibration;  ///< As it was sent.
  Lens lens;                      ///< Of the topic's images, which may be rectified or scaled.
  bool is_rectified = false;
};

/// Nothing if it has no CameraInfo.
std::optional<TopicCamera> calibrated_camera(Feed& feed, const std::string& topic);

/// Likewise, but it throws. `remedy` names what can stand in.
TopicCamera need_camera(Feed& feed, const std::string& topic, std::string_view remedy);

}  // namespace vestige::feed
