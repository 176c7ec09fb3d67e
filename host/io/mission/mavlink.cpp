#include "host/io/mission/mavlink.h"

#include <algorithm>
#include <array>
#include <chrono>

namespace vestige::io {
namespace {

constexpr std::size_t kStampBytes = 8;

bool is_frame_start(char byte) {
  return static_cast<std::uint8_t>(byte) == MAVLINK_STX || static_cast<std::uint8_t>(byte) == MAVLINK_STX_MAVLINK1;
}

double stamp_s(std::string_view record) {
  std::uint64_t microseconds = 0;
  for (const char byte : record.substr(0, kStampBytes))
    microseconds = microseconds << 8 | static_cast<std::uint8_t>(byte);
  return 1e-6 * static_cast<double>(microseconds);
}

}  // namespace

std::size_t frame_size(std::string_view bytes) {
  if (bytes.size() < 3 || !is_frame_start(bytes[0])) return 0;
  const std::size_t body = static_cast<std::uint8_t>(bytes[1]) + std::size_t{MAVLINK_NUM_CHECKSUM_BYTES};
  if (static_cast<std::uint8_t>(bytes[0]) != MAVLINK_STX) return 1 + MAVLINK_CORE_HEADER_MAVLINK1_LEN + body;
  return MAVLINK_NUM_HEADER_BYTES + body + ((bytes[2] & MAVLINK_IFLAG_SIGNED) != 0 ? MAVLINK_SIGNATURE_BLOCK_LEN : 0);
}

bool decode_frame(std::string_view frame, Message& message) {
  mavlink_status_t status{};
  std::uint8_t framing = MAVLINK_FRAMING_INCOMPLETE;
  for (const char byte : frame) {
    if (framing != MAVLINK_FRAMING_INCOMPLETE) return false;
    framing = mavlink_frame_char_buffer(&message, &status, static_cast<std::uint8_t>(byte), nullptr, nullptr);
  }
  return framing == MAVLINK_FRAMING_OK && mavlink_get_msg_entry(message.msgid) != nullptr;
}

/// A frame that fails costs only its first byte, since it may be noise that has swallowed the start of a good one.
void take_frames(std::string& bytes, const std::function<void(std::string_view, const Message&)>& use) {
  std::string_view rest = bytes;
  Message message{};
  while (rest.size() >= 3) {
    const std::size_t size = frame_size(rest);
    if (size > rest.size()) break;
    const bool is_good = size > 0 && decode_frame(rest.substr(0, size), message);
    if (is_good) use(rest.substr(0, size), message);
    rest.remove_prefix(is_good ? size : 1);
  }
  bytes.erase(0, bytes.size() - rest.size());
}

std::string encode_frame(const Message& message) {
  std::string frame(MAVLINK_MAX_PACKET_LEN, '\0');
  frame.resize(mavlink_msg_to_send_buffer(reinterpret_cast<std::uint8_t*>(frame.data()), &message));
  return frame;
}

std::string message_name(std::uint32_t id) {
  struct Named {
    const char* name;
    std::uint32_t id;
  };
  static constexpr Named kNames[] = MAVLINK_MESSAGE_NAMES;
  const auto* found = std::ranges::find(kNames, id, &Named::id);
  return found != std::end(kNames) ? found->name : std::to_string(id);
}

TlogDamage read_tlog(const Path& file, const std::function<void(double, const Message&)>& use) {
  constexpr double kLongestGapS = 86'400;
  const MappedFile contents(file);
  TlogDamage damage;
  Message message{};
  double last_s = -INFINITY;
  for (std::string_view rest = contents.bytes(); !rest.empty();) {
    const std::string_view after = rest.substr(std::min(kStampBytes, rest.size()));
    const std::size_t size = frame_size(after);
    const bool is_whole = size > 0 && size <= after.size();
    const bool is_good = is_whole && decode_frame(after.substr(0, size), message);
    // A frame that cannot be checked is believed if its time fits, and so does that of the next.
    const auto is_timely = [&](std::string_view record) { return std::abs(stamp_s(record) - last_s) < kLongestGapS; };
    if (is_good) {
      use(last_s = stamp_s(rest), message);
    } else if (is_whole && is_timely(rest) && (size == after.size() || is_timely(after.substr(size)))) {
      ++damage.bad_frames;
    } else {
      ++damage.skipped_bytes;
      rest.remove_prefix(1);
      continue;
    }
    rest.remove_prefix(kStampBytes + size);
  }
  if (std::isinf(last_s)) fail(file, "holds no MAVLink frame with its time before it; give a .tlog");
  return damage;
}

std::string tlog_record(std::string_view frame, std::chrono::system_clock::time_point time) {
  using namespace std::chrono;
  const auto time_us = duration_cast<microseconds>(time.time_since_epoch()).count();
  std::string record(kStampBytes, '\0');
  for (std::size_t i = 0; i < kStampBytes; ++i) record[i] = static_cast<char>(time_us >> (56 - 8 * i));
  return record.append(frame);
}

}  // namespace vestige::io
