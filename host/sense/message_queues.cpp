#include "host/sense/message_queues.h"

namespace vestige::sense {

void MessageQueues::push(SensorMessage message, std::size_t length) {
  const std::lock_guard lock(mutex_);
  Queue& queue = queues_[message.topic];
  if (queue.pushed++ == 0) queue.first_s = message.received_s;
  queue.last_s = message.received_s;
  queue.waiting.emplace_back(pushed_++, std::move(message));
  ++waiting_;
  for (; queue.waiting.size() > length; --waiting_, ++queue.dropped) queue.waiting.pop_front();
  has_message_.notify_one();
}

std::optional<SensorMessage> MessageQueues::pop(double wait_s) {
  std::unique_lock lock(mutex_);
  has_message_.wait_for(lock, std::chrono::duration<double>(wait_s), [&] { return waiting_ > 0; });
  Queue* oldest = nullptr;
  for (auto& [topic, queue] : queues_) {
    if (!queue.waiting.empty() && (oldest == nullptr || queue.waiting[0].first < oldest->waiting[0].first))
      oldest = &queue;
  }
  if (oldest == nullptr) return std::nullopt;
  SensorMessage message = std::move(oldest->waiting[0].second);
  oldest->waiting.pop_front();
  --waiting_;
  return message;
}

bool MessageQueues::is_empty() const {
  const std::lock_guard lock(mutex_);
  return waiting_ == 0;
}

void MessageQueues::describe(SensorTopic& topic) const {
  const std::lock_guard lock(mutex_);
  const auto found = queues_.find(topic.name);
  const Queue none;
  const Queue& queue = found == queues_.end() ? none : found->second;
  topic.messages = queue.pushed;
  topic.dropped = queue.dropped;
  topic.first_s = queue.first_s;
  topic.last_s = queue.last_s;
}

std::size_t queue_length_for(SensorKind kind, int for_images) {
  constexpr std::size_t kForPoses = 2000;
  return kind == SensorKind::odometry || kind == SensorKind::transforms ? kForPoses : for_images;
}

}  // namespace vestige::sense
