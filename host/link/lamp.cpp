#include "host/link/lamp.h"

#include <algorithm>

namespace vestige::link {

void Lamp::note_illuminator(std::uint8_t component) {
  component_ = component;
  if (wiring_.kind == LampWiring::Kind::automatic) wiring_.kind = LampWiring::Kind::illuminator;
}

void Lamp::set(double power, Outbox& outbox) {
  using enum LampWiring::Kind;
  if (wiring_.kind == automatic || wiring_.kind == constant) return;
  const double is_on = power > 0 ? 1 : 0;
  const double channel = wiring_.channel;
  std::vector<Command> commands;
  if (wiring_.kind == relay) {
    commands = {{MAV_CMD_DO_SET_RELAY, {channel, power = is_on}}};
  } else if (wiring_.kind == servo) {
    const double span_us = wiring_.full_us - wiring_.off_us;
    power = std::round(power * span_us) / span_us;
    commands = {{MAV_CMD_DO_SET_SERVO, {channel, std::round(wiring_.off_us + power * span_us)}}};
  } else if (wiring_.kind == actuator) {
    commands = {{MAV_CMD_DO_SET_ACTUATOR, {NAN, NAN, NAN, NAN, NAN, NAN, 0}}};
    commands[0].params.at(wiring_.channel - 1) = 2 * power - 1;
  } else {
    if (power > 0)
      commands = {{MAV_CMD_DO_ILLUMINATOR_CONFIGURE, {ILLUMINATOR_MODE_INTERNAL_CONTROL, 100 * power}, component_}};
    commands.push_back({MAV_CMD_ILLUMINATOR_ON_OFF, {is_on}, component_});
  }
  power_.reset();
  outbox.cancel(MAV_CMD_DO_ILLUMINATOR_CONFIGURE);
  outbox.cancel(commands.back().id);
  const auto unanswered = std::make_shared<std::size_t>(commands.size());
  for (Command& command : commands) {
    command.on_end = [this, power, unanswered](std::optional<int> result, bool /*was_repeated*/) {
      if (result == MAV_RESULT_ACCEPTED && --*unanswered == 0) power_ = power;
    };
    outbox.queue(std::move(command));
  }
}

}  // namespace vestige::link
