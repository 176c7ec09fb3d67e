#include "host/sense/synchronizer.h"

#include <fmt/core.h>

#include <span>

#include "kernels/runtime/median.h"

namespace vestige::sense {
namespace {

constexpr std::size_t kMostWaiting = 64;
constexpr double kPatienceS = 1;

}  // namespace

Synchronizer::Synchronizer(const std::string& lead, const std::vector<Partner>& partners) {
  streams_.push_back({{lead}});
  for (const Partner& partner : partners) streams_.push_back({partner});
}

void Synchronizer::add(const SensorMessage& message) {
  constexpr double kLeapS = 60;
  for (Stream& stream : streams_) {
    if (stream.partner.topic != message.topic) continue;
    if (stream.last_s) {
      const double step_s = message.time_s - *stream.last_s;
      // One stamp from the far future would put all later ones out of order. Two in a row mean that the clock was set.
      stream.has_leapt = !stream.has_leapt && step_s > message.received_s - stream.last_received_s + kLeapS;
      if (!(step_s > 0) || stream.has_leapt) {
        ++stream.out_of_order;
        continue;
      }
      stream.period_s = stream.period_s > 0 ? std::min(step_s, 1.5 * stream.period_s) : step_s;
    }
    stream.last_s = message.time_s;
    stream.last_received_s = message.received_s;
    stream.is_silent = false;
    stream.waiting.push_back(message);
    if (&stream != streams_.data() && stream.waiting.size() > kMostWaiting) stream.waiting.pop_front();
  }
}

bool Synchronizer::Stream::is_settled(double time_s) const {
  return last_s && time_s - *last_s <= std::min(partner.within_s, std::max(kTogetherS, period_s / 2));
}

std::optional<SensorMessage> Synchronizer::Stream::take_nearest(double time_s) {
  const auto gap_s = [&](std::size_t i) { return std::abs(waiting[i].time_s - time_s); };
  while (waiting.size() > 1 && gap_s(1) < gap_s(0)) waiting.pop_front();
  if (!waiting.empty() && gap_s(0) <= partner.within_s) return waiting[0];
  ++missed;
  if (!waiting.empty()) gaps_s.push_back(gap_s(0));
  if (gaps_s.size() > kMostWaiting) gaps_s.pop_front();
  return std::nullopt;
}

std::optional<Frame> Synchronizer::take(const IsReady& is_ready) {
  std::deque<SensorMessage>& leads = streams_[0].waiting;
  const auto partners = std::span(streams_).subspan(1);
  while (!leads.empty()) {
    const double time_s = leads[0].time_s;
    const bool is_overdue =
        has_ended_ || leads.size() > kMostWaiting || (leads.size() > 2 && leads.back().time_s - time_s > kPatienceS);
    const auto holds_up = [&](const Stream& stream) {
      return !stream.is_settled(time_s) && !(stream.is_silent && !stream.partner.is_needed && leads.size() > 1);
    };
    if (!is_overdue && (std::ranges::any_of(partners, holds_up) || (is_ready && !is_ready(leads[0])))) break;
    Frame frame{std::move(leads[0])};
    leads.pop_front();
    ++frames_;
    bool is_whole = true;
    for (Stream& stream : partners) {
      stream.is_silent = !stream.is_settled(time_s);
      is_whole = (frame.partners.emplace_back(stream.take_nearest(time_s)) || !stream.partner.is_needed) && is_whole;
    }
    if (is_whole) return frame;
  }
  return std::nullopt;
}

std::vector<std::string> Synchronizer::warnings() const {
  std::vector<std::string> texts;
  for (const Stream& stream : streams_) {
    if (stream.out_of_order > 0)
      texts.push_back(
          fmt::format("{} messages of {} are left out, since their stamps do not follow those before; its "
                      "clock stands still, or was set",
                      stream.out_of_order, stream.partner.topic));
    if (stream.missed == 0) continue;
    std::string text = fmt::format("{} of {} messages of {} have none of {} within {:g} ms{}", stream.missed, frames_,
                                   streams_[0].partner.topic, stream.partner.topic, 1000 * stream.partner.within_s,
                                   stream.partner.is_needed ? ", and are left out" : "");
    if (2 * stream.missed > frames_ && !stream.gaps_s.empty())
      text += fmt::format(
          "; the nearest is about {:.0f} ms off, so the two do not expose together, or have different clocks",
          1000 * kernels::median(std::vector(stream.gaps_s.begin(), stream.gaps_s.end())));
    texts.push_back(std::move(text));
  }
  return texts;
}

}  // namespace vestige::sense
