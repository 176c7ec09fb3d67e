// How a live run is going: which topics have fallen silent, and how late its results are.
#pragma once

#include "vestige/sensors.h"

namespace vestige::feed {

class TopicWatch {
 public:
  using Notify = std::function<void(const std::string&)>;

  TopicWatch() = default;
  TopicWatch(const std::vector<std::string>& topics, double now_s, Notify notify);

  void note_message(const SensorMessage& message);

  /// A recording has no need of this: its gaps are noticed when they end.
  void look(double now_s);

  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct Watched {
    double last_s = 0, period_s = 0, longest_gap_s = 0;
    std::size_t messages = 0, gaps = 0;
    bool is_silent = false;

    [[nodiscard]] double patience_s() const { return std::max(1.0, 5 * period_s); }
  };

  std::map<std::string, Watched> topics_;
  Notify notify_;
};

/// In steps of a quarter of a millisecond, so that a long run takes no more memory.
class Latencies {
 public:
  void add(double latency_s);
  void describe(SensorReport& report) const;

 private:
  static constexpr double kStepS = 0.00025;
  std::vector<std::uint64_t> counts_ = std::vector<std::uint64_t>(8000);
  double longest_s_ = 0;
};

}  // namespace vestige::feed
