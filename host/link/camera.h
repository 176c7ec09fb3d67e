// A camera's shutter, over MAVLink.
#pragma once

#include "host/link/outbox.h"
#include "vestige/vehicle.h"

namespace vestige::link {

/// Releases the shutter of a MAVLink camera, or of one that is wired to the autopilot.
class Shutter {
 public:
  explicit Shutter(Outbox& outbox) : outbox_(outbox) {}

  /// Any message of the camera drone's system.
  void read(const io::Message& message);
  void release();

  /// Once the camera has shown proof, or has only agreed and a while has passed.
  std::optional<Exposure> poll(double now_s);

 private:
  void ask(std::uint16_t command);

  Outbox& outbox_;
  std::uint8_t component_ = MAV_COMP_ID_AUTOPILOT1;
  std::uint16_t command_ = MAV_CMD_IMAGE_START_CAPTURE;
  std::optional<std::int32_t> last_index_;
  int number_ = 0;
  bool is_waiting_ = false, is_accepted_ = false;
  std::optional<double> accepted_s_;
  std::optional<Exposure> outcome_;
};

}  // namespace vestige::link
