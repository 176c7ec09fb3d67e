#include "host/link/lockstep.h"

#include <poll.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstring>
#include <optional>

#include "host/io/mission/mavlink.h"
#include "vestige/error.h"

namespace vestige::link {
namespace {

constexpr std::string_view kSetting = "?clock=lockstep";

/// Not TIMESYNC or SYSTEM_TIME, which real autopilots send.
std::optional<std::uint64_t> time_told_us(const io::Message& message) {
  if (message.msgid != MAVLINK_MSG_ID_DEBUG_VECT) return std::nullopt;
  const auto told = io::payload_of(message, mavlink_msg_debug_vect_decode);
  if (std::strncmp(told.name, "CLOCK_IS", sizeof told.name) != 0) return std::nullopt;
  return std::uint64_t{told.time_usec};
}

}  // namespace

/// Holds back what arrives during a step, to be read at the step's end. Nobody else sees the clock's messages.
class LockstepClock::Link final : public Transport {
 public:
  Link(std::string own_url, std::unique_ptr<Transport> wire) : url(std::move(own_url)), wire_(std::move(wire)) {}

  bool receive(std::string& bytes) override {
    if (arrived_.empty()) return false;
    bytes += arrived_;
    arrived_.clear();
    return true;
  }

  [[nodiscard]] bool is_stream() const override { return true; }
  [[nodiscard]] bool is_local() const override { return true; }

  void send(int /*system*/, std::string_view bytes) override {
    if (wire_) wire_->send(kSimulator, bytes);
  }

  void ask(std::uint64_t time_us) {
    const mavlink_debug_vect_t request{.time_usec = time_us, .name = "CLOCK_TO"};
    io::Message message{};
    mavlink_msg_debug_vect_encode_status(1, MAV_COMP_ID_ONBOARD_COMPUTER, &status_, &message, &request);
    send(kSimulator, io::encode_frame(message));
  }

  [[nodiscard]] bool has_reached(std::uint64_t time_us) const { return told_us && *told_us >= time_us; }

  /// Waits a little for bytes, and takes one portion.
  void listen() {
    constexpr int kWaitMs = 20;
    if (!wire_->receive(unread_)) {
      // After a hang-up the descriptor is always ready, and this must not spin.
      pollfd wanted{.fd = wire_->descriptor(), .events = POLLIN};
      if (::poll(&wanted, 1, kWaitMs) > 0 && (wanted.revents & POLLHUP) != 0) ::poll(nullptr, 0, kWaitMs);
      return;
    }
    io::take_frames(unread_, [&](std::string_view frame, const io::Message& message) {
      if (const auto time_us = time_told_us(message)) {
        told_us = time_us;
        wire_->note_sender(kSimulator);
      } else if (told_us) {
        arrived_ += frame;
      }
    });
    if (!wire_->is_stream()) unread_.clear();
  }

  void close() { wire_.reset(); }

  std::string url;
  std::optional<std::uint64_t> told_us;

 private:
  static constexpr int kSimulator = 0;  // It speaks for all the link's systems.

  std::unique_ptr<Transport> wire_;
  std::string unread_, arrived_;
  mavlink_status_t status_{};
};

bool asks_for_lockstep(const std::vector<std::string>& urls) {
  const auto asks = [](const std::string& url) { return url.ends_with(kSetting); };
  const bool any_asks = std::ranges::any_of(urls, asks);
  for (const std::string& url : urls) {
    if (url.find('?') != (asks(url) ? url.size() - kSetting.size() : std::string::npos))
      refuse_link(url, "has an unknown setting; there is only ?clock=lockstep");
    if (any_asks && !asks(url)) refuse_link(url, "needs ?clock=lockstep too, since the drones share one clock");
  }
  return any_asks;
}

std::unique_ptr<Transport> LockstepClock::open(const std::string& url) {
  std::unique_ptr<Transport> wire = open_transport(url.substr(0, url.size() - kSetting.size()));
  if (!wire->is_local())
    refuse_link(url, "could reach a real drone; lockstep needs a loopback address or a pseudo-terminal");
  auto link = std::make_unique<Link>(url, std::move(wire));
  links_.push_back(link.get());
  return link;
}

const LockstepClock::Link* LockstepClock::ask_all(std::uint64_t time_us, int interrupts_to_bear) {
  using namespace std::chrono;
  constexpr milliseconds kRepeat(100);
  const auto start = steady_clock::now();
  for (auto next_request = start;;) {
    const auto behind = std::ranges::find_if(links_, [&](const Link* link) { return !link->has_reached(time_us); });
    if (behind == links_.end()) return nullptr;
    const auto now = steady_clock::now();
    if (duration<double>(now - start).count() > patience_s_ ||
        (interrupts_ != nullptr && *interrupts_ > interrupts_to_bear))
      return *behind;
    if (now >= next_request) {
      for (Link* link : links_) link->ask(time_us);
      next_request = now + kRepeat;
    }
    (*behind)->listen();
  }
}

void LockstepClock::start() {
  if (const Link* silent = ask_all(0, 0))
    refuse_link(silent->url, "has no simulator that keeps its clock; for an autopilot, leave out ?clock=lockstep");
}

void LockstepClock::advance_to(double time_s) {
  constexpr std::uint64_t kLongestLeapUs = 60'000'000;
  const auto time_us = std::max<std::uint64_t>(now_us_ + 1, std::llround(1e6 * time_s));
  // The first Ctrl-C asks for a hold, which needs the simulator.
  has_lost_simulator_ = has_lost_simulator_ || ask_all(time_us, 1) != nullptr;
  now_us_ = time_us;
  for (Link* link : links_) {
    if (has_lost_simulator_)
      link->close();
    else
      now_us_ = std::clamp(link->told_us.value_or(0), now_us_, time_us + kLongestLeapUs);
  }
}

}  // namespace vestige::link
