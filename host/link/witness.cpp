#include "host/link/witness.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "host/base/text.h"

namespace vestige::link {
namespace {

constexpr double kRateWindowS = 1;

void note_arrival(std::deque<double>& times_s, double now_s) {
  times_s.push_back(now_s);
  while (times_s.front() < now_s - kRateWindowS) times_s.pop_front();
}

double rate_hz(const std::deque<double>& times_s, double now_s) {
  return static_cast<double>(times_s.end() - std::ranges::lower_bound(times_s, now_s - kRateWindowS)) / kRateWindowS;
}

}  // namespace

void Witness::read(const io::Message& message, double now_s) {
  if (message.msgid == MAVLINK_MSG_ID_HEARTBEAT) {
    const int type = mavlink_msg_heartbeat_get_type(&message);
    if (type == MAV_TYPE_ILLUMINATOR) illuminator_ = message.compid;
    facts_.has_camera = facts_.has_camera || message.compid == MAV_COMP_ID_CAMERA;
  }
  if (message.msgid == MAVLINK_MSG_ID_GIMBAL_MANAGER_INFORMATION) {
    const auto told = io::payload_of(message, mavlink_msg_gimbal_manager_information_decode);
    if (told.pitch_min < told.pitch_max) facts_.told_gimbal = PitchRange{told.pitch_min, told.pitch_max};
  }
  if (message.compid != MAV_COMP_ID_AUTOPILOT1) return;
  facts_.signs_unchecked = (message.incompat_flags & MAVLINK_IFLAG_SIGNED) != 0;
  if (message.msgid == MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN) {
    const auto origin = io::payload_of(message, mavlink_msg_gps_global_origin_decode);
    facts_.has_origin = origin.latitude != 0 || origin.longitude != 0;
  }
  if (message.msgid == MAVLINK_MSG_ID_ATTITUDE) note_arrival(attitudes_s_, now_s);
  if (message.msgid == MAVLINK_MSG_ID_LOCAL_POSITION_NED) note_arrival(positions_s_, now_s);
  if (message.msgid == MAVLINK_MSG_ID_STATUSTEXT)
    read_text(io::payload_of(message, mavlink_msg_statustext_decode), now_s);
}

void Witness::read_text(const mavlink_statustext_t& status, double now_s) {
  constexpr std::size_t kMostTexts = 16;
  constexpr std::size_t kLongest = 250;
  if (status.severity > MAV_SEVERITY_WARNING) return;
  if (status.chunk_seq == 0 || texts_.empty() || texts_.back().id != status.id || texts_.back().words.size() > kLongest)
    texts_.push_back({now_s, status.id, {}});
  texts_.back().words.append(status.text, ::strnlen(status.text, sizeof status.text));
  if (texts_.size() > kMostTexts) texts_.pop_front();
}

AutopilotFacts Witness::facts(double now_s) const {
  AutopilotFacts facts = facts_;
  facts.has_illuminator = illuminator_.has_value();
  facts.attitude_hz = rate_hz(attitudes_s_, now_s);
  facts.position_hz = rate_hz(positions_s_, now_s);
  return facts;
}

std::string Witness::words_since(double time_s) const {
  const auto quoted = [](const Text& text) { return '"' + printable(trim(text.words)) + '"'; };
  std::vector<std::string> said;
  for (const Text& text : texts_) {
    if (text.time_s >= time_s && std::ranges::count(said, quoted(text)) == 0) said.push_back(quoted(text));
  }
  if (!said.empty()) return fmt::format("; it says {}", fmt::join(said, ", "));
  return texts_.empty() ? "" : "; it last said " + quoted(texts_.back());
}

}  // namespace vestige::link
