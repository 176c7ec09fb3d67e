#include "host/link/channel.h"

#include "vestige/error.h"

namespace vestige::link {

Outbox Channel::make_outbox() {
  const auto log = [this](const std::string& frame) { unlogged_ += io::tlog_record(frame, date_()); };
  const auto send = [this, log](int system, const std::string& frame) {
    transport_->send(system, frame);
    log(frame);
  };
  return {send, log, signer_ ? signer_->signing() : nullptr};
}

bool Channel::believes(const io::Message& message) {
  using enum Signer::Verdict;
  const Signer::Verdict verdict = signer_ ? signer_->check(message) : good;
  if (verdict == unsigned_message && distrust_.empty())
    distrust_ = "messages arrive unsigned; set the key there, or leave out `signing_key`";
  if (verdict == forged) distrust_ = "messages arrive signed with another key than `signing_key`";
  if (verdict != stale || peers_.contains(message.sysid)) return verdict == good;
  // An autopilot without GPS has no date, and takes ours from the first signed message that it gets.
  distrust_ = "messages arrive signed with a date that is over a minute old";
  for (const int system : {0, int{message.sysid}}) transport_->note_sender(system);
  return false;
}

void Channel::read(const std::function<std::optional<int>(const io::Message&)>& use) {
  constexpr int kMostReads = 2000;  // A flood must not keep the setpoints from going out.
  if (signer_) signer_->set_time(date_());
  for (int i = 0; i < kMostReads && transport_->receive(unread_); ++i) {
    io::take_frames(unread_, [&](std::string_view frame, const io::Message& message) {
      if (!believes(message)) return;
      unlogged_ += io::tlog_record(frame, date_());
      const std::optional<int> system = use(message);
      if (!system) return;
      transport_->note_sender(*system);
      peers_.insert(*system);
    });
    if (!transport_->is_stream()) unread_.clear();
  }
}

void Channel::write_log(std::vector<std::string>& faults) {
  try {
    if (tlog_) tlog_->write(unlogged_);
    if (tlog_) tlog_->flush();
  } catch (const OutputError& error) {
    faults.emplace_back(error.what());
    tlog_.reset();
  }
  unlogged_.clear();
}

}  // namespace vestige::link
