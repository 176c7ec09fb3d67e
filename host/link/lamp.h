// The switch and the dimmer of a drone's lamp.
#pragma once

#include "host/link/outbox.h"
#include "vestige/fly.h"

namespace vestige::link {

class Lamp {
 public:
  explicit Lamp(const LampWiring& wiring) : wiring_(wiring) {}

  /// One that is left to be found is this component.
  void note_illuminator(std::uint8_t component);

  /// It and the outbox must stay where they are until the lamp has answered.
  void set(double power, Outbox& outbox);

  [[nodiscard]] bool dims() const { return wiring_.dims(); }

  /// What it last agreed to; nothing while it is being asked, and after a refusal.
  [[nodiscard]] std::optional<double> power() const { return power_; }

 private:
  LampWiring wiring_;
  std::uint8_t component_ = MAV_COMP_ID_ILLUMINATOR;
  std::optional<double> power_ = 1;
};

}  // namespace vestige::link
