// Several cameras' simulators as one: a clock, a sky and radios.
#pragma once

#include <condition_variable>
#include <deque>
#include <map>

#include "host/sim/simulator.h"

namespace vestige::sim {

/// Each drone's program has a thread, as it has a computer in the air. Only one runs at a time, the one whose wait ends
/// first, so a flight can be repeated exactly.
class SharedSky {
 public:
  /// Each is about its own origin. It keeps them.
  SharedSky(std::vector<Simulator*> simulators, const std::vector<Vector3>& origins_m);

  /// To each of the others. A message takes until the receiver's next step.
  std::vector<Radio*> radios_of(std::size_t member);

  /// Runs `fly(member)` for all. What one throws is passed on once all have ended.
  void run(const std::function<void(std::size_t member)>& fly);

 private:
  class Line final : public Radio {
   public:
    void send(std::string_view message) override;
    std::optional<std::string> receive() override;

    Line* other_end = nullptr;

   private:
    std::deque<std::string> arrived_;
  };

  static constexpr long kEnded = std::numeric_limits<long>::max();

  /// Moves all on to the next wait's end, and wakes that member.
  void hand_over(std::size_t member, long wakes_at);
  void await_turn(std::size_t member);

  std::vector<Simulator*> simulators_;
  std::map<std::pair<std::size_t, std::size_t>, Line> lines_;
  std::vector<long> wakes_at_;  // In steps of the physics.
  long step_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t running_ = 0;
};

}  // namespace vestige::sim
