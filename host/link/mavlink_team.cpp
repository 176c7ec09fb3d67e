#include "host/link/mavlink_team.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <thread>

#include "host/link/autopilot.h"
#include "host/link/camera.h"
#include "host/link/lockstep.h"
#include "host/link/mavlink_radio.h"
#include "host/link/picture_source.h"
#include "vestige/error.h"

namespace vestige::link {
namespace {

class MavlinkTeam final : public LinkedTeam {
 public:
  MavlinkTeam(const FlyOptions& options, bool has_lamp)
      : roles_(options.role ? std::vector{*options.role} : std::vector{Role::camera}) {
    if (has_lamp && !options.role) roles_.push_back(Role::lamp);
    if (!options.signing_key.empty()) key_ = read_signing_key(options.signing_key);
    std::vector<std::string> urls = options.links;
    if (!options.radio.empty()) urls.push_back(options.radio);
    urls.insert(urls.end(), options.team_radios.begin(), options.team_radios.end());
    if (asks_for_lockstep(urls)) lockstep_.emplace(options.limits.wait_s, options.interrupts);
    const bool is_shared = roles_.size() == 2 && (options.links.size() == 1 || options.links[0] == options.links[1]);
    for (std::size_t i = 0; i < roles_.size(); ++i) {
      if (i == 0 || !is_shared)
        open(options.links[i], is_shared ? "both" : (roles_[i] == Role::camera ? "camera" : "lamp"));
      add_drone(options, i, is_shared ? static_cast<int>(i) + 1 : 0);
    }
    if (is_shared && drones_[0].outbox.system == drones_[1].outbox.system)
      throw InputError("two drones on one link need two different `systems`");
    drone_channels_ = channels_.size();
    if (!options.radio.empty()) radio_.emplace(open(options.radio, "radio"));
    for (const std::string& url : options.team_radios)
      team_radios_.emplace_back(open(url, fmt::format("radio{}", team_radios_.size() + 1)));
    shutter_ = std::make_unique<Shutter>(drones_[0].outbox);
    if (!options.camera.empty()) pictures_ = open_picture_source(options.camera);
    drones_[0].needs_trigger = roles_[0] == Role::camera && needs_trigger();
    if (lockstep_) lockstep_->start();
  }

  Autopilot& vehicle(Role role) override { return drones_.at(std::ranges::find(roles_, role) - roles_.begin()); }
  Radio* radio() override { return radio_ ? &*radio_ : nullptr; }

  std::vector<Radio*> team_radios() override {
    std::vector<Radio*> radios;
    radios.reserve(team_radios_.size());
    for (MavlinkRadio& radio : team_radios_) radios.push_back(&radio);
    return radios;
  }

  DronePreflight describe(Role role) override {
    return {role, vehicle(role).outbox.system, vehicle(role).firmware(), vehicle(role).telemetry().limits};
  }

  void set_parameter(Role role, const std::string& name, double value) override {
    vehicle(role).parameters.set(name, value);
  }

  [[nodiscard]] bool is_simulated() const override { return false; }
  [[nodiscard]] bool is_real_time() const override { return !lockstep_; }
  [[nodiscard]] double now_s() const override {
    if (lockstep_) return lockstep_->now_s();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  /// Reads before it sends, so that nothing goes to a drone whose pilot has been heard to take it.
  void wait(double duration_s) override {
    constexpr double kTickS = 0.01;
    constexpr double kRoundingS = 1e-6;
    for (const double due_s = now_s() + duration_s;;) {
      for (std::size_t channel = 0; channel < drone_channels_; ++channel) read(channel);
      if (radio_) radio_->read();
      for (MavlinkRadio& radio : team_radios_) radio.read();
      for (Autopilot& drone : drones_) drone.tick();
      if (now_s() > due_s - kRoundingS) break;
      pass(std::min(kTickS, due_s - now_s()));
    }
    write_logs();
  }

  void start_photo(std::optional<double> /*lamp_distance_m*/) override {
    has_shot_ = true;
    if (pictures_) pictures_->expect();
    if (needs_trigger()) shutter_->release();
  }

  std::optional<Exposure> finished_photo() override {
    std::optional<Exposure> exposure = needs_trigger() ? shutter_->poll(now_s()) : std::nullopt;
    if (!pictures_ || (exposure && !exposure->failure.empty())) return exposure;
    if (lockstep_ && !needs_trigger()) return awaited_frame();
    return pictures_->poll(now_s());
  }

  void record(const std::filesystem::path& stem) override {
    for (Channel& channel : channels_) channel.record(stem);
  }

  std::vector<std::string> finish() override {
    write_logs();
    for (Channel& channel : channels_) channel.close_log();
    for (const Role role : roles_) {
      if (const std::string& fault = vehicle(role).hand_over_fault(); !fault.empty())
        faults_.push_back(fmt::format("the {} {}", name_of(role), fault));
    }
    if (has_shot_ && !drones_[0].sensors.has_heard_gimbal())
      faults_.emplace_back("the camera's gimbal never reported, so the logged pitch is the one that it was sent");
    if (lockstep_) faults_.emplace_back("a simulator kept the clock, so no drone flew and no step's speed was tested");
    if (lockstep_ && lockstep_->has_lost_simulator()) faults_.emplace_back("the simulator stopped keeping the clock");
    return faults_;
  }

 private:
  [[nodiscard]] bool needs_trigger() const { return !pictures_ || pictures_->needs_trigger(); }

  Channel& open(const std::string& url, const std::string& name) {
    // Each link of each program is a stream of its own, whose timestamps must rise.
    const int link_id = static_cast<int>(channels_.size()) + 2 * static_cast<int>(roles_[0]);
    return channels_.emplace_back(lockstep_ ? lockstep_->open(url) : open_transport(url), name,
                                  key_ ? std::optional(Signer(*key_, link_id)) : std::nullopt,
                                  [this] { return log_time(); });
  }

  void add_drone(const FlyOptions& options, std::size_t i, int usual_system) {
    Outbox outbox = channels_.back().make_outbox();
    outbox.system = i < options.systems.size() ? options.systems[i] : usual_system;
    const AutopilotOptions settings{
        options.limits.may_arm,
        options.locate.value_or(Locate::laser) == Locate::laser || options.locate == Locate::slam,
        options.mounts,
        options.origin,
        roles_[i] == Role::lamp ? options.lamp : LampWiring{LampWiring::Kind::constant},
        key_.has_value(),
        options.locate == Locate::slam};
    Autopilot& drone = drones_.emplace_back(std::move(outbox), settings, [this] { return now_s(); });
    if (i < options.laser_logs.size()) drone.scanner = open_laser_log(options.laser_logs[i]);
    if (i < options.lasers.size()) drone.scanner = open_rplidar(options.lasers[i]);
  }

  void pass(double duration_s) {
    if (lockstep_)
      lockstep_->advance_to(now_s() + duration_s);
    else
      std::this_thread::sleep_for(std::chrono::duration<double>(duration_s));
  }

  /// A video keeps real time, so the simulator's clock stands until the frame is there.
  Exposure awaited_frame() {
    constexpr int kPatienceMs = 30'000;
    for (int ms = 0; ms < kPatienceMs; ++ms) {
      if (auto exposure = pictures_->poll(now_s())) return std::move(*exposure);
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return {.failure = "no photo came from the camera"};
  }

  [[nodiscard]] std::chrono::system_clock::time_point log_time() const {
    using namespace std::chrono;
    return lockstep_ ? start_date_ + round<microseconds>(duration<double>(now_s())) : system_clock::now();
  }

  void read(std::size_t channel) {
    const auto is_on_it = [&](std::size_t drone) { return drone == channel || drone_channels_ == 1; };
    channels_[channel].read([&](const io::Message& message) {
      bool is_from_ours = false;
      for (std::size_t i = 0; i < drones_.size(); ++i)
        is_from_ours = (is_on_it(i) && deliver(drones_[i], message)) || is_from_ours;
      return is_from_ours ? std::optional<int>(message.sysid) : std::nullopt;
    });
    for (std::size_t i = 0; i < drones_.size(); ++i) {
      if (is_on_it(i)) drones_[i].why_unheard = channels_[channel].distrust();
    }
  }

  /// Returns whether it is from the drone's autopilot.
  bool deliver(Autopilot& drone, const io::Message& message) {
    const bool is_autopilots = message.compid == MAV_COMP_ID_AUTOPILOT1;
    if (drone.outbox.system == 0 && is_autopilots && message.msgid == MAVLINK_MSG_ID_HEARTBEAT &&
        is_from_autopilot(io::payload_of(message, mavlink_msg_heartbeat_decode)))
      drone.outbox.system = message.sysid;
    if (drone.outbox.system == 0 || drone.outbox.system != message.sysid) return false;
    drone.read(message);
    if (&drone == &drones_.front()) shutter_->read(message);
    return is_autopilots;
  }

  void write_logs() {
    for (Channel& channel : channels_) channel.write_log(faults_);
  }

  std::vector<Role> roles_;  // Of the drones.
  std::optional<SigningKey> key_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::chrono::system_clock::time_point start_date_ = std::chrono::system_clock::now();
  std::optional<LockstepClock> lockstep_;
  std::deque<Channel> channels_;
  std::deque<Autopilot> drones_;
  std::size_t drone_channels_ = 0;  // The radio's comes after them.
  std::optional<MavlinkRadio> radio_;
  std::deque<MavlinkRadio> team_radios_;
  std::unique_ptr<Shutter> shutter_;
  std::unique_ptr<PictureSource> pictures_;
  std::vector<std::string> faults_;
  bool has_shot_ = false;
};

}  // namespace

std::unique_ptr<LinkedTeam> open_mavlink_team(const FlyOptions& options, bool has_lamp) {
  return std::make_unique<MavlinkTeam>(options, has_lamp);
}

}  // namespace vestige::link
