#include "host/link/mavlink_team.h"

#include <algorithm>
#include <chrono>
#include <deque>
#include <thread>

#include "host/link/autopilot.h"
#include "host/link/camera.h"
#include "host/link/laser_log.h"
#include "host/link/lockstep.h"
#include "host/link/transport.h"
#include "vestige/error.h"

namespace vestige::link {
namespace {

/// One link, and the drones on it.
struct Channel {
  std::unique_ptr<Transport> transport;
  std::string name;
  std::vector<Autopilot*> drones;
  std::string unread, unlogged;
  std::optional<OutputFile> tlog;
};

class MavlinkTeam final : public LinkedTeam {
 public:
  MavlinkTeam(const FlyOptions& options, bool has_lamp) {
    if (asks_for_lockstep(options.links)) lockstep_.emplace(options.limits.wait_s, options.interrupts);
    const auto open = [&](const std::string& url) { return lockstep_ ? lockstep_->open(url) : open_transport(url); };
    const bool is_shared = has_lamp && (options.links.size() == 1 || options.links[0] == options.links[1]);
    for (std::size_t i = 0; i < (has_lamp ? 2U : 1U); ++i) {
      if (i == 0 || !is_shared)
        channels_.push_back({open(options.links[i]), is_shared ? "both" : (i == 0 ? "camera" : "lamp")});
      Channel& channel = channels_.back();
      Outbox outbox([this, &channel](int system, const std::string& frame) {
        channel.transport->send(system, frame);
        channel.unlogged += io::tlog_record(frame, log_time());
      });
      outbox.system = i < options.systems.size() ? options.systems[i] : (is_shared ? static_cast<int>(i) + 1 : 0);
      channel.drones.push_back(&drones_.emplace_back(
          std::move(outbox),
          AutopilotOptions{options.limits.may_arm, options.locate.value_or(Locate::laser) == Locate::laser,
                           options.mounts, options.origin},
          [this] { return now_s(); }));
      if (i < options.laser_logs.size()) laser_logs_.emplace_back(options.laser_logs[i]);
    }
    if (is_shared && drones_[0].outbox.system == drones_[1].outbox.system)
      throw InputError("two drones on one link need two different `systems`");
    shutter_ = std::make_unique<Shutter>(drones_[0].outbox);
    if (!options.camera.empty()) pictures_ = open_picture_source(options.camera);
    if (lockstep_) lockstep_->start();
  }

  Vehicle& vehicle(Role role) override { return drones_.at(static_cast<int>(role)); }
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
      for (Channel& channel : channels_) read(channel);
      for (Autopilot& drone : drones_) drone.tick();
      if (now_s() > due_s - kRoundingS) break;
      pass(std::min(kTickS, due_s - now_s()));
    }
    for (std::size_t i = 0; i < laser_logs_.size(); ++i) {
      if (const auto ends_m = laser_logs_[i].newest_ends_m()) drones_[i].sensors.add_scan(*ends_m, now_s());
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
    for (Channel& channel : channels_) channel.tlog.emplace(stem.string() + "." + channel.name + ".tlog");
  }

  std::vector<std::string> finish() override {
    write_logs();
    for (Channel& channel : channels_) channel.tlog.reset();
    if (has_shot_ && !drones_[0].sensors.has_heard_gimbal())
      faults_.emplace_back("the camera's gimbal never reported, so the logged pitch is the one that it was sent");
    if (lockstep_) faults_.emplace_back("a simulator kept the clock, so no drone flew and no step's speed was tested");
    if (lockstep_ && lockstep_->has_lost_simulator()) faults_.emplace_back("the simulator stopped keeping the clock");
    return faults_;
  }

 private:
  [[nodiscard]] bool needs_trigger() const { return !pictures_ || pictures_->needs_trigger(); }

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

  void read(Channel& channel) {
    constexpr int kMostReads = 2000;  // A flood must not keep the setpoints from going out.
    for (int i = 0; i < kMostReads && channel.transport->receive(channel.unread); ++i) {
      io::take_frames(channel.unread, [&](std::string_view frame, const io::Message& message) {
        channel.unlogged += io::tlog_record(frame, log_time());
        deliver(channel, message);
      });
      if (!channel.transport->is_stream()) channel.unread.clear();
    }
  }

  void deliver(const Channel& channel, const io::Message& message) {
    const bool is_autopilots = message.compid == MAV_COMP_ID_AUTOPILOT1;
    for (Autopilot* drone : channel.drones) {
      if (drone->outbox.system == 0 && is_autopilots && message.msgid == MAVLINK_MSG_ID_HEARTBEAT &&
          is_from_autopilot(io::payload_of(message, mavlink_msg_heartbeat_decode)))
        drone->outbox.system = message.sysid;
      if (drone->outbox.system == 0 || drone->outbox.system != message.sysid) continue;
      if (is_autopilots) channel.transport->note_sender(message.sysid);
      drone->read(message);
      if (drone == &drones_.front()) shutter_->read(message);
    }
  }

  void write_logs() {
    for (Channel& channel : channels_) {
      try {
        if (channel.tlog) channel.tlog->write(channel.unlogged);
        if (channel.tlog) channel.tlog->flush();
      } catch (const OutputError& error) {
        faults_.emplace_back(error.what());
        channel.tlog.reset();
      }
      channel.unlogged.clear();
    }
  }

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::chrono::system_clock::time_point start_date_ = std::chrono::system_clock::now();
  std::optional<LockstepClock> lockstep_;
  std::deque<Channel> channels_;
  std::deque<Autopilot> drones_;
  std::deque<LaserLog> laser_logs_;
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
