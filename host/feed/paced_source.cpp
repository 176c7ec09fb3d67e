#include <thread>

#include "host/feed/sources.h"
#include "host/io/bag/ros_messages.h"

namespace vestige::feed {
namespace {

class PacedSource final : public LiveSource {
 public:
  PacedSource(Source recording, const std::vector<std::string>& topics, double rate, int queue_length)
      : recording_(std::move(recording)), topics_(recording_->topics()) {
    name = recording_->name;
    format = recording_->format;
    files = recording_->files;
    recording_->subscribe(topics);
    player_ = std::jthread([=, this](const std::stop_token& stop) {
      try {
        play(rate, queue_length, stop);
      } catch (...) {
        fault_ = std::current_exception();
      }
      is_played_ = true;
    });
  }

  std::vector<SensorTopic> topics() override {
    for (SensorTopic& topic : topics_) queues->describe(topic);
    return topics_;
  }

  /// It has its topics from the start.
  void subscribe(const std::vector<std::string>& /*topics*/) override {}

  [[nodiscard]] bool has_ended() const override {
    if (!is_played_ || !queues->is_empty()) return false;
    if (fault_) std::rethrow_exception(fault_);
    return true;
  }

  [[nodiscard]] std::vector<std::string> warnings() const override {
    const std::lock_guard lock(mutex_);
    return recording_->warnings();
  }

 private:
  std::optional<SensorMessage> read() {
    const std::lock_guard lock(mutex_);
    return recording_->next();
  }

  /// A simulator that cannot keep up slows its clock, rather than rushing to catch up.
  void play(double rate, int queue_length, const std::stop_token& stop) {
    using Clock = std::chrono::steady_clock;
    std::optional<double> last_s;
    Clock::time_point due = Clock::now();
    while (std::optional<SensorMessage> recorded = read()) {
      SensorMessage message = io::on_the_wire(*recorded);
      const double step_s = std::clamp((message.received_s - last_s.value_or(message.received_s)) / rate, 0.0, 1e6);
      last_s = message.received_s;
      due = std::max(due + std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(step_s)),
                     Clock::now() - std::chrono::milliseconds(50));
      while (Clock::now() < due && !stop.stop_requested())
        std::this_thread::sleep_until(std::min(due, Clock::now() + std::chrono::milliseconds(50)));
      if (stop.stop_requested()) return;
      message.received_s = wall_time_s();
      const std::size_t length = sense::queue_length_for(io::kind_of_type(message.type), queue_length);
      queues->push(std::move(message), length);
    }
  }

  Source recording_;
  mutable std::mutex mutex_;
  std::vector<SensorTopic> topics_;
  std::exception_ptr fault_;
  std::atomic<bool> is_played_ = false;
  std::jthread player_;
};

}  // namespace

Source paced(Source recording, const std::vector<std::string>& topics, double rate, int queue_length) {
  return std::make_unique<PacedSource>(std::move(recording), topics, rate, queue_length);
}

}  // namespace vestige::feed
