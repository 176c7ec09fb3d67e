#include "host/link/outbox.h"

#include <algorithm>

namespace vestige::link {

bool is_due(double& due_s, double now_s, double period_s) {
  if (now_s < due_s) return false;
  due_s = std::max(due_s + period_s, now_s + period_s / 2);
  return true;
}

bool Outbox::has(std::uint16_t id) const {
  return std::ranges::any_of(pending_, [&](const Pending& pending) { return pending.command.id == id; });
}

void Outbox::cancel(std::uint16_t id) {
  pending_.remove_if([&](const Pending& pending) { return pending.command.id == id; });
}

void Outbox::end(std::list<Pending>::iterator pending, std::optional<int> result) {
  const Pending ended = std::move(*pending);
  pending_.erase(pending);
  if (ended.command.on_end) ended.command.on_end(result, ended.tries > 1);
}

void Outbox::send_due(double now_s, bool after_heartbeat) {
  constexpr int kMostTries = 10;
  constexpr double kRetryS = 0.4;
  for (auto pending = pending_.begin(); pending != pending_.end(); ++pending) {
    const Command& command = pending->command;
    const auto is_alike = [&](const Pending& other) { return other.command.id == command.id; };
    if (now_s < pending->due_s || (command.changes_mode && !after_heartbeat) ||
        std::any_of(pending_.begin(), pending, is_alike))
      continue;
    // Its handler may change the list, so the others wait for the next call.
    if (pending->tries == kMostTries)
      return end(pending, pending->rejections > 0 ? std::optional<int>(MAV_RESULT_TEMPORARILY_REJECTED) : std::nullopt);
    const auto p = [&](int i) { return static_cast<float>(command.params.at(i)); };
    send(mavlink_msg_command_long_encode_status,
         mavlink_command_long_t{p(0), p(1), p(2), p(3), p(4), p(5), p(6), command.id, static_cast<std::uint8_t>(system),
                                command.component, static_cast<std::uint8_t>(pending->tries++)});
    pending->due_s = now_s + kRetryS;
  }
}

void Outbox::read_ack(const io::Message& message, double now_s) {
  constexpr double kProgressS = 3;
  const auto ack = io::payload_of(message, mavlink_msg_command_ack_decode);
  if ((ack.target_system != 0 && ack.target_system != system) ||
      (ack.target_component != 0 && ack.target_component != MAV_COMP_ID_ONBOARD_COMPUTER))
    return;
  const auto pending = std::ranges::find_if(pending_, [&](const Pending& p) { return p.command.id == ack.command; });
  if (pending == pending_.end() || pending->tries == 0 || pending->command.component != message.compid) return;
  if (ack.result == MAV_RESULT_IN_PROGRESS)
    pending->due_s = now_s + kProgressS;
  else if (ack.result != MAV_RESULT_TEMPORARILY_REJECTED || ++pending->rejections >= pending->command.most_rejections)
    end(pending, ack.result);
}

}  // namespace vestige::link
