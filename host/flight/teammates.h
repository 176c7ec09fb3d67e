// The other camera drones of a plan, each of which has a program of its own.
#pragma once

#include "host/flight/peer.h"
#include "vestige/controller.h"

namespace vestige::flight {

constexpr double kRadioTimeoutS = 1;

/// Why a flight cannot start with the other program yet; empty if it can. `program` names it.
std::string lack_of_peer(const Peer& peer, const std::string& program, double now_s);

class Teammates {
 public:
  /// `plan` has all the cameras, and may be null without radios.
  Teammates(const std::vector<Radio*>& radios, const FlightPlan* plan, int route);

  [[nodiscard]] bool empty() const { return peers_.empty(); }
  void exchange(const PeerState& own, double now_s);
  void commit();

  /// Why the flight cannot start yet; empty if it can.
  [[nodiscard]] std::string lack(double now_s) const;

  /// Why it must end: a drone that is not heard, or has ended otherwise than planned, may be anywhere.
  [[nodiscard]] std::optional<std::pair<Ending, std::string>> trouble(double now_s) const;

  /// Those that are in the air, so large that `drone`'s least clearance from one is its least separation.
  [[nodiscard]] std::vector<MovingObstacle> as_obstacles(const Drone& drone, double now_s) const;

  /// Of all that have been heard.
  [[nodiscard]] std::vector<Presence> presences() const;

 private:
  std::vector<Peer> peers_;
};

}  // namespace vestige::flight
