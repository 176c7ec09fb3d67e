#include "host/flight/peer.h"

#include <fmt/format.h>

#include <bit>
#include <cstring>
#include <random>

#include "host/base/digest.h"
#include "host/base/text.h"

namespace vestige::flight {
namespace {

constexpr std::uint8_t kVersion = 2;
constexpr std::uint8_t kNoEnding = 255;
constexpr int kIsWaiting = 1, kHasMissed = 2;

/// As it is sent, without padding.
struct Wire {
  std::uint8_t version, role, control, ending, task, is_ready, airborne, dims_lamp;
  std::uint32_t plan, run, sequence, heard_run;
  std::uint16_t task_number, sortie, leg;
  std::uint8_t route, flags;
  std::array<float, 3> position_m, velocity_mps;
  std::array<float, 4> rotation;
  float unrest, lamp_power, task_power;
  std::array<char, 164> text;
};
static_assert(sizeof(Wire) == 248 && sizeof(Wire) <= Radio::kMessageBytes &&
              std::endian::native == std::endian::little);

std::uint32_t fingerprint_of(const FlightPlan& plan) {
  constexpr double kOffTies = 0.1234;
  std::vector<long> centimetres;
  for (const Sortie& sortie : plan.sorties()) {
    std::vector<Route> routes = sortie.cameras;
    routes.push_back(sortie.lamp.value_or(Route{}));
    for (const Route& route : routes) {
      for (const Leg& leg : route.legs) {
        for (const double at_m : Vector3(leg.path_m.back() - plan.cameras.front().start_m()))
          centimetres.push_back(std::lround(100 * at_m + kOffTies));
      }
    }
  }
  return static_cast<std::uint32_t>(checksum_of(fmt::format("{}", fmt::join(centimetres, " "))));
}

std::optional<PeerState> state_in(const Wire& wire) {
  const Vector3 position_m = Eigen::Vector3f(wire.position_m.data()).cast<double>();
  const Vector3 velocity_mps = Eigen::Vector3f(wire.velocity_mps.data()).cast<double>();
  const Eigen::Quaterniond rotation = Eigen::Quaternionf(wire.rotation.data()).cast<double>();
  const auto is_share = [](float value) { return value >= 0 && value <= 1; };
  const bool is_sound = position_m.norm() < 1e5 && velocity_mps.norm() < 1e3 && std::abs(rotation.norm() - 1) < 0.01 &&
                        wire.unrest >= 0 && is_share(wire.lamp_power) && is_share(wire.task_power) &&
                        wire.control <= static_cast<int>(Control::refused) &&
                        wire.task <= static_cast<int>(LampTask::Kind::go_home) &&
                        (wire.ending == kNoEnding || wire.ending <= static_cast<int>(Ending::sensor_blind));
  if (!is_sound) return std::nullopt;
  return PeerState{
      {Eigen::Translation3d(position_m) * rotation.normalized(), static_cast<Control>(wire.control), wire.airborne != 0,
       wire.dims_lamp != 0, wire.unrest, wire.lamp_power, velocity_mps, (wire.flags & kIsWaiting) != 0},
      wire.is_ready != 0,
      wire.ending == kNoEnding ? std::nullopt : std::optional(static_cast<Ending>(wire.ending)),
      printable({wire.text.data(), ::strnlen(wire.text.data(), wire.text.size())}),
      wire.task_number,
      {static_cast<LampTask::Kind>(wire.task), wire.sortie, wire.leg, wire.task_power},
      (wire.flags & kHasMissed) != 0};
}

}  // namespace

Peer::Peer(Radio& radio, Role own_role, const FlightPlan& plan, std::optional<int> route)
    : radio_(radio),
      role_(own_role),
      route_(route),
      start_m_(plan.cameras.front().start_m()),
      plan_(fingerprint_of(plan)),
      run_(std::random_device()() | 1) {}

void Peer::read(const std::string& bytes, double now_s) {
  Wire wire{};
  std::memcpy(&wire, bytes.data(), std::min(bytes.size(), sizeof wire));
  const bool is_same_run = wire.run == other_run_;
  if (wire.run == run_ || (is_same_run ? wire.sequence <= other_sequence_ : is_committed_)) return;
  if (wire.version != kVersion) {
    mismatch_ = "is another version of Vestige";
  } else if (route_ && wire.route == *route_) {
    mismatch_ = "has the same `route` as this one";
  } else if (!route_ && wire.role == static_cast<int>(role_)) {
    mismatch_ = "has the same `role` as this one";
  } else if (wire.plan != plan_) {
    mismatch_ = "has another plan";
  } else if (std::optional<PeerState> state = state_in(wire)) {
    mismatch_ = {};
    state_ = std::move(*state);
    state_.presence.site_from_payload.pretranslate(start_m_);
    other_route_ = wire.route;
    other_run_ = wire.run;
    other_sequence_ = wire.sequence;
    has_heard_us_ = wire.heard_run == run_;
    heard_s_ = now_s;
  }
}

void Peer::exchange(const PeerState& own, double now_s) {
  while (const std::optional<std::string> bytes = radio_.receive()) read(*bytes, now_s);
  const auto byte = [](auto value) { return static_cast<std::uint8_t>(value); };
  const Presence& presence = own.presence;
  const Eigen::Vector3f p = (presence.site_from_payload.translation() - start_m_).cast<float>();
  const Eigen::Vector3f v = presence.velocity_mps.cast<float>();
  const Eigen::Quaternionf q(presence.site_from_payload.linear().cast<float>());
  Wire wire{kVersion,
            byte(role_),
            byte(presence.control),
            own.ending ? byte(*own.ending) : kNoEnding,
            byte(own.task.kind),
            byte(own.is_ready),
            byte(presence.airborne),
            byte(presence.dims_lamp),
            plan_,
            run_,
            ++sequence_,
            other_run_,
            own.task_number,
            own.task.sortie,
            own.task.leg,
            byte(route_.value_or(0)),
            byte((presence.is_waiting ? kIsWaiting : 0) | (own.has_missed ? kHasMissed : 0)),
            {p.x(), p.y(), p.z()},
            {v.x(), v.y(), v.z()},
            {q.x(), q.y(), q.z(), q.w()},
            static_cast<float>(presence.unrest),
            static_cast<float>(presence.lamp_power),
            own.task.power,
            {}};
  own.text.copy(wire.text.data(), wire.text.size());
  radio_.send(bytes_of(wire));
}

}  // namespace vestige::flight
