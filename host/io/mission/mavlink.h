// MAVLink frames, on MAVLink's own headers. The dialect is ArduPilot's, which holds the common one.
#pragma once

#include <ardupilotmega/mavlink.h>

#include <chrono>
#include <functional>
#include <string>

#include "host/base/file.h"

namespace vestige::io {

using Message = mavlink_message_t;

/// Of the frame that `bytes` start with, as its header has it. 0 if they start with none, or with too little of one.
std::size_t frame_size(std::string_view bytes);

/// False for a message that is unknown or has a wrong checksum. A signature is not checked.
bool decode_frame(std::string_view frame, Message& message);

/// Takes each frame out of `bytes`, and leaves the start of one that is not whole yet. Noise between frames goes.
void take_frames(std::string& bytes, const std::function<void(std::string_view frame, const Message&)>& use);

std::string encode_frame(const Message& message);

std::string message_name(std::uint32_t id);

/// `decode` is one of the headers' mavlink_msg_NAME_decode.
template <class Payload>
Payload payload_of(const Message& message, void (*decode)(const Message*, Payload*)) {
  Payload payload{};
  decode(&message, &payload);
  return payload;
}

struct TlogDamage {
  int bad_frames = 0;
  std::size_t skipped_bytes = 0;
};

/// Calls `use` with each good frame, and its Unix time. Throws InputError if there is none.
TlogDamage read_tlog(const Path& file, const std::function<void(double time_s, const Message&)>& use);

/// One record of a .tlog.
std::string tlog_record(std::string_view frame, std::chrono::system_clock::time_point time);

}  // namespace vestige::io
