#include <chrono>
#include <cstring>
#include <utility>

#include "host/base/text.h"
#include "host/link/camera.h"

namespace vestige::link {

void Shutter::read(const io::Message& message) {
  if (message.msgid == MAVLINK_MSG_ID_HEARTBEAT && message.compid == MAV_COMP_ID_CAMERA)
    component_ = MAV_COMP_ID_CAMERA;
  if (message.msgid != MAVLINK_MSG_ID_CAMERA_IMAGE_CAPTURED) return;
  const auto captured = io::payload_of(message, mavlink_msg_camera_image_captured_decode);
  // A repeat of the last photo's proof is none of this one.
  if (std::exchange(last_index_, captured.image_index) == captured.image_index && captured.capture_result == 1) return;
  if (!is_waiting_) return;
  outbox_.cancel(command_);
  outcome_ = {.name_in_camera = printable({captured.file_url, ::strnlen(captured.file_url, sizeof captured.file_url)}),
              .failure = captured.capture_result == 0 ? "the camera reports that the photo failed" : ""};
}

void Shutter::release() {
  // The camera ignores the number that it last had, so a later run must not start with the same.
  constexpr int kNumbers = 1 << 23;
  using namespace std::chrono;
  if (number_ == 0)
    number_ = static_cast<int>(duration_cast<seconds>(system_clock::now().time_since_epoch()).count() * 4 % kNumbers);
  ++number_;
  is_waiting_ = true;
  is_accepted_ = false;
  accepted_s_.reset();
  outcome_.reset();
  outbox_.cancel(command_);
  ask(command_);
}

void Shutter::ask(std::uint16_t command) {
  const bool is_modern = (command_ = command) == MAV_CMD_IMAGE_START_CAPTURE;
  outbox_.queue({.id = command,
                 .params = is_modern ? std::array<double, 7>{0, 0, 1, static_cast<double>(number_)}
                                     : std::array<double, 7>{0, 0, 0, 0, 1},
                 .component = component_,
                 .on_end = [this, is_modern](std::optional<int> result, bool /*was_repeated*/) {
                   // PX4 passes it on to a camera that is not there, and says nothing or that it failed.
                   const bool is_unknown = result == MAV_RESULT_UNSUPPORTED ||
                                           (component_ == MAV_COMP_ID_AUTOPILOT1 && result != MAV_RESULT_ACCEPTED);
                   if (is_unknown && is_modern) return ask(MAV_CMD_DO_DIGICAM_CONTROL);
                   is_accepted_ = result == MAV_RESULT_ACCEPTED;
                   if (!is_accepted_)
                     outcome_ = {.failure =
                                     result ? "the camera refuses to take a photo" : "the camera does not answer"};
                 }});
}

std::optional<Exposure> Shutter::poll(double now_s) {
  constexpr double kProofS = 1.5;
  if (is_accepted_ && !accepted_s_) accepted_s_ = now_s;
  if (!outcome_ && accepted_s_ && now_s > *accepted_s_ + kProofS) outcome_.emplace();
  is_waiting_ = !outcome_;
  return outcome_;
}

}  // namespace vestige::link
