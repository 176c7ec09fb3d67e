#include "host/flight/teammates.h"

#include <fmt/core.h>

namespace vestige::flight {

std::string lack_of_peer(const Peer& peer, const std::string& program, double now_s) {
  const PeerState& state = peer.state();
  if (!peer.mismatch().empty()) return fmt::format("{} {}", program, peer.mismatch());
  if (now_s > peer.heard_s() + kRadioTimeoutS) return program + " is not heard on the `radio`";
  if (state.ending) return program + " has ended; start it again";
  if (!peer.has_heard_us()) return program + " does not hear this one";
  return state.is_ready ? "" : (state.text.empty() ? program + " is not ready" : state.text);
}

Teammates::Teammates(const std::vector<Radio*>& radios, const FlightPlan* plan, int route) {
  for (Radio* radio : radios) peers_.emplace_back(*radio, Role::camera, *plan, route);
}

void Teammates::exchange(const PeerState& own, double now_s) {
  for (Peer& peer : peers_) peer.exchange(own, now_s);
}

void Teammates::commit() {
  for (Peer& peer : peers_) peer.commit();
}

std::string Teammates::lack(double now_s) const {
  for (const Peer& peer : peers_) {
    std::string lack = lack_of_peer(peer, "another camera's program", now_s);
    if (lack.empty() && std::ranges::count(peers_, peer.route(), &Peer::route) > 1)
      lack = fmt::format("two of `team_radios` lead to drone {}", peer.route() + 1);
    if (!lack.empty()) return lack;
  }
  return "";
}

std::optional<std::pair<Ending, std::string>> Teammates::trouble(double now_s) const {
  for (const Peer& peer : peers_) {
    const PeerState& state = peer.state();
    if (state.ending && *state.ending != Ending::done)
      return {{*state.ending, fmt::format("drone {} has stopped: {}", peer.route() + 1, state.text)}};
    if (!state.ending && now_s > peer.heard_s() + kRadioTimeoutS)
      return {{Ending::link_lost, fmt::format("the radio to drone {} is silent", peer.route() + 1)}};
  }
  return std::nullopt;
}

std::vector<MovingObstacle> Teammates::as_obstacles(const Drone& drone, double now_s) const {
  std::vector<MovingObstacle> obstacles;
  for (const Peer& peer : peers_) {
    const Presence& presence = peer.state().presence;
    if (!presence.airborne) continue;
    const Vector3 velocity_mps = peer.state().ending ? Vector3::Zero() : presence.velocity_mps;
    obstacles.push_back({presence.site_from_payload.translation() + velocity_mps * (now_s - peer.heard_s()),
                         velocity_mps, drone.least_separation_m() - drone.least_clearance_m(), drone.downwash_m()});
  }
  return obstacles;
}

std::vector<Presence> Teammates::presences() const {
  std::vector<Presence> heard;
  for (const Peer& peer : peers_) {
    if (std::isfinite(peer.heard_s())) heard.push_back(peer.state().presence);
  }
  return heard;
}

}  // namespace vestige::flight
