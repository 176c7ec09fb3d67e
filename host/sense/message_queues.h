#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include "vestige/sensors.h"

namespace vestige::sense {

/// A bounded queue for each topic, between the threads that receive and the one that works.
class MessageQueues {
 public:
  /// Where the topic has `length` waiting already, the oldest of them is dropped.
  void push(SensorMessage message, std::size_t length);

  /// The one that was pushed first.
  std::optional<SensorMessage> pop(double wait_s);

  [[nodiscard]] bool is_empty() const;

  /// Sets its counts.
  void describe(SensorTopic& topic) const;

 private:
  struct Queue {
    std::deque<std::pair<std::uint64_t, SensorMessage>> waiting;
    std::uint64_t pushed = 0, dropped = 0;
    double first_s = 0, last_s = 0;
  };

  mutable std::mutex mutex_;
  std::condition_variable has_message_;
  std::map<std::string, Queue> queues_;
  std::uint64_t pushed_ = 0, waiting_ = 0;
};

/// Poses are small, and a frame needs those on both sides of it.
std::size_t queue_length_for(SensorKind kind, int for_images);

}  // namespace vestige::sense
