#include "host/link/parameters.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

namespace vestige::link {

std::optional<double> Parameters::get(const std::string& name) { return entries_[name].value; }

void Parameters::set(const std::string& name, double value) {
  Entry& entry = entries_.at(name);
  entry.wanted = value;
  entry.tries_left = kMostTries;
}

bool Parameters::is_busy() const {
  return std::ranges::any_of(entries_, [](const auto& named) { return named.second.tries_left > 0; });
}

bool Parameters::has_any() const {
  return std::ranges::any_of(entries_, [](const auto& named) { return named.second.value.has_value(); });
}

void Parameters::read(const io::Message& message, bool is_px4) {
  if (message.msgid != MAVLINK_MSG_ID_PARAM_VALUE) return;
  const auto told = io::payload_of(message, mavlink_msg_param_value_decode);
  const auto found = entries_.find({told.param_id, ::strnlen(told.param_id, sizeof told.param_id)});
  if (found == entries_.end()) return;
  Entry& entry = found->second;
  entry.type = told.param_type;
  const bool is_bytes = is_px4 && told.param_type != MAV_PARAM_TYPE_REAL32;
  const double value = is_bytes ? std::bit_cast<std::int32_t>(float{told.param_value}) : double{told.param_value};
  entry.value = std::isfinite(value) ? std::optional(value) : std::nullopt;
  if (entry.wanted && static_cast<float>(*entry.wanted) != static_cast<float>(value)) return;
  entry.wanted.reset();
  entry.tries_left = 0;
}

/// One message a call, which no autopilot's queue overflows with.
void Parameters::send_due(Outbox& outbox, double now_s, bool is_px4) {
  constexpr double kRetryS = 0.35;
  const auto due = std::ranges::find_if(
      entries_, [&](const auto& named) { return named.second.tries_left > 0 && now_s >= named.second.due_s; });
  if (due == entries_.end()) return;
  auto& [name, entry] = *due;
  entry.due_s = now_s + kRetryS;
  if (--entry.tries_left == 0) return;
  const auto system = static_cast<std::uint8_t>(outbox.system);
  if (!entry.wanted) {
    mavlink_param_request_read_t request{-1, system, MAV_COMP_ID_AUTOPILOT1, {}};
    name.copy(request.param_id, sizeof request.param_id);
    return outbox.send(mavlink_msg_param_request_read_encode_status, request);
  }
  const bool is_bytes = is_px4 && entry.type != MAV_PARAM_TYPE_REAL32;
  mavlink_param_set_t order{
      is_bytes ? std::bit_cast<float>(static_cast<std::int32_t>(*entry.wanted)) : static_cast<float>(*entry.wanted),
      system,
      MAV_COMP_ID_AUTOPILOT1,
      {},
      entry.type};
  name.copy(order.param_id, sizeof order.param_id);
  outbox.send(mavlink_msg_param_set_encode_status, order);
}

}  // namespace vestige::link
