#include "host/feed/topic_watch.h"

#include <fmt/core.h>

#include <numeric>
#include <utility>

namespace vestige::feed {

TopicWatch::TopicWatch(const std::vector<std::string>& topics, double now_s, Notify notify)
    : notify_(std::move(notify)) {
  for (const std::string& topic : topics) topics_[topic] = {now_s};
}

void TopicWatch::note_message(const SensorMessage& message) {
  const auto found = topics_.find(message.topic);
  if (found == topics_.end()) return;
  Watched& topic = found->second;
  const double gap_s = message.received_s - std::exchange(topic.last_s, message.received_s);
  const bool was_silent = std::exchange(topic.is_silent, false);
  if (was_silent && notify_) notify_(fmt::format("{} is back after {:.1f} s", message.topic, gap_s));
  // The first gaps tell its pace.
  if (++topic.messages > 2 && gap_s > topic.patience_s()) {
    ++topic.gaps;
    topic.longest_gap_s = std::max(topic.longest_gap_s, gap_s);
  } else if (topic.messages > 1) {
    topic.period_s = std::max(gap_s, 0.9 * topic.period_s);
  }
}

void TopicWatch::look(double now_s) {
  for (auto& [name, topic] : topics_) {
    if (topic.is_silent || now_s - topic.last_s < topic.patience_s()) continue;
    topic.is_silent = true;
    if (notify_) notify_(name + " has fallen silent");
  }
}

std::vector<std::string> TopicWatch::warnings() const {
  std::vector<std::string> texts;
  for (const auto& [name, topic] : topics_) {
    if (topic.gaps > 0)
      texts.push_back(fmt::format("{} fell silent {} time{}, for up to {:.1f} s", name, topic.gaps,
                                  topic.gaps == 1 ? "" : "s", topic.longest_gap_s));
    if (topic.is_silent) texts.push_back(name + " was silent at the end");
  }
  return texts;
}

void Latencies::add(double latency_s) {
  ++counts_[static_cast<std::size_t>(std::clamp(latency_s / kStepS, 0.0, static_cast<double>(counts_.size() - 1)))];
  longest_s_ = std::max(longest_s_, latency_s);
}

void Latencies::describe(SensorReport& report) const {
  std::vector<std::uint64_t> so_far(counts_.size());
  std::partial_sum(counts_.begin(), counts_.end(), so_far.begin());
  const auto percentile_s = [&](std::uint64_t percent) {
    const auto step = std::ranges::lower_bound(so_far, (so_far.back() * percent + 99) / 100) + 1;
    return step == so_far.end() ? longest_s_
                                : std::min(static_cast<double>(step - so_far.begin()) * kStepS, longest_s_);
  };
  report.median_latency_s = percentile_s(50);
  report.p99_latency_s = percentile_s(99);
  report.longest_latency_s = longest_s_;
}

}  // namespace vestige::feed
