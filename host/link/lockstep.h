// A clock that a simulator drives, over the links themselves. docs/flying.md has the protocol.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "host/link/transport.h"

namespace vestige::link {

/// Whether the links end in ?clock=lockstep. Throws InputError if only some do, or for any other setting.
bool asks_for_lockstep(const std::vector<std::string>& urls);

/// Starts at 0, and stands still but in `advance_to`. The links that it opens must last while it is used.
class LockstepClock {
 public:
  /// It waits for each answer for `patience_s` of real time. `interrupts`, if given, counts Ctrl-C.
  LockstepClock(double patience_s, const std::atomic<int>* interrupts)
      : patience_s_(patience_s), interrupts_(interrupts) {}

  /// Throws InputError for a link that could reach a drone directly.
  std::unique_ptr<Transport> open(const std::string& url);

  /// Throws InputError unless a simulator answers on every link. So an autopilot behind a router is never commanded.
  void start();

  /// The simulator may go further. Once it has failed to answer, the links are dead and time passes without it.
  void advance_to(double time_s);

  [[nodiscard]] double now_s() const { return 1e-6 * static_cast<double>(now_us_); }
  [[nodiscard]] bool has_lost_simulator() const { return has_lost_simulator_; }

 private:
  class Link;

  /// The first link that does not answer, or null.
  const Link* ask_all(std::uint64_t time_us, int interrupts_to_bear);

  double patience_s_;
  const std::atomic<int>* interrupts_;
  std::vector<Link*> links_;
  std::uint64_t now_us_ = 0;
  bool has_lost_simulator_ = false;
};

}  // namespace vestige::link
