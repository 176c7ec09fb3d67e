#include <fmt/core.h>

#include <utility>

#include "host/base/text.h"
#include "host/io/pose/rplidar.h"
#include "host/link/scanner.h"
#include "host/link/serial_port.h"
#include "vestige/error.h"

namespace vestige::link {
namespace {

namespace rplidar = io::rplidar;

/// Whenever it falls silent it is asked anew, so it comes back after a brown-out or a loose plug.
class Rplidar final : public Scanner {
 public:
  Rplidar(std::string url, const SerialAddress& address)
      : url_(std::move(url)),
        device_(address.device),
        bauds_(address.baud ? std::vector{*address.baud} : std::vector{115'200, 256'000, 460'800, 1'000'000}),
        port_(std::make_unique<SerialPort>(url_, device_, bauds_.front())) {}

  ~Rplidar() override {
    if (!port_) return;
    port_->send(0, rplidar::encode(rplidar::Request::stop) + rplidar::encode_motor_pwm(0));
    port_->set_dtr(true);
  }

  std::optional<std::vector<Beam>> poll(double now_s) override {
    constexpr int kMostReads = 16;
    for (int i = 0; i < kMostReads && port_ && port_->receive(unread_);) ++i;
    const double last_s = std::exchange(polled_s_, now_s);
    if (stage_ == Stage::scanning && !unread_.empty()) {
      const std::vector<rplidar::Sample> samples = rplidar::take_samples(unread_);
      if (!samples.empty()) return add(samples, last_s, now_s);
    }
    advance(now_s);
    return std::nullopt;
  }

  [[nodiscard]] std::string state() const override {
    return fmt::format("the scanner at {} {}", in_quotes(url_), state_);
  }

 private:
  enum class Stage { silent, stopping, asking, starting, scanning };

  static constexpr double kSpinUpS = 5;

  void ask(const std::string& request, Stage next, double due_s) {
    if (port_) port_->send(0, request);
    stage_ = next;
    due_s_ = due_s;
  }

  void advance(double now_s) {
    constexpr std::uint16_t kTenHzPwm = 660;
    const std::optional<rplidar::Health> health =
        stage_ == Stage::asking ? rplidar::take_health(unread_) : std::nullopt;
    if (health && health->has_stopped) {
      state_ = fmt::format("has stopped itself, with error {:#x}", health->code);
      ask(rplidar::encode(rplidar::Request::reset), Stage::silent, now_s + 1);
    } else if (health) {
      state_ = "answers, but sends no turns; is its motor powered?";
      port_->set_dtr(false);  // An A1's motor.
      ask(rplidar::encode_motor_pwm(kTenHzPwm) + rplidar::encode(rplidar::Request::scan), Stage::starting,
          now_s + kSpinUpS);
    } else if (stage_ == Stage::starting && rplidar::take_scan_start(unread_)) {
      stage_ = Stage::scanning;
    } else if (now_s >= due_s_ && stage_ == Stage::stopping) {
      unread_.clear();
      ask(rplidar::encode(rplidar::Request::health), Stage::asking, now_s + 0.3);
    } else if (now_s >= due_s_) {
      if (stage_ == Stage::asking) reopen_at_next_baud();
      turn_.reset();
      ask(rplidar::encode(rplidar::Request::stop), Stage::stopping, now_s + 0.1);
    }
  }

  void reopen_at_next_baud() {
    state_ = "does not answer";
    std::ranges::rotate(bauds_, bauds_.begin() + 1);
    port_.reset();
    try {
      port_ = std::make_unique<SerialPort>(url_, device_, bauds_.front());
    } catch (const InputError&) {
      state_ = "has been unplugged";
    }
  }

  /// The samples were taken evenly between the two times.
  std::optional<std::vector<Beam>> add(const std::vector<rplidar::Sample>& samples, double from_s, double to_s) {
    constexpr std::size_t kMostBeams = 20'000;
    std::optional<std::vector<Beam>> whole;
    double time_s = from_s;
    for (const rplidar::Sample& sample : samples) {
      time_s += (to_s - from_s) / static_cast<double>(samples.size());
      if (sample.starts_turn) whole = std::exchange(turn_, std::vector<Beam>());
      if (turn_ && sample.range_m > 0 && turn_->size() < kMostBeams)
        turn_->push_back({LevelPose{.yaw_rad = -sample.clockwise_rad}.turn({sample.range_m, 0, 0}), time_s});
    }
    due_s_ = to_s + 0.5;
    return whole;
  }

  std::string url_, device_;
  std::vector<int> bauds_;  // Of the models A1 and A2, A3 and S1, C1, and S2. The port has the first.
  std::unique_ptr<SerialPort> port_;
  Stage stage_ = Stage::silent;
  double due_s_ = 0, polled_s_ = 0;
  std::string unread_, state_ = "does not answer";
  std::optional<std::vector<Beam>> turn_;
};

}  // namespace

std::unique_ptr<Scanner> open_rplidar(const std::string& url) {
  constexpr std::string_view kScheme = "rplidar://";
  if (!lower_case(url).starts_with(kScheme))
    throw InputError(fmt::format("the scanner {} is not of the form rplidar://DEVICE[:BAUD]", in_quotes(url)));
  return std::make_unique<Rplidar>(url, serial_address_of(url, url.substr(kScheme.size())));
}

}  // namespace vestige::link
