// One link's MAVLink messages, with their signatures and their log.
#pragma once

#include <set>

#include "host/link/outbox.h"
#include "host/link/signing.h"
#include "host/link/transport.h"

namespace vestige::link {

class Channel {
 public:
  using Date = std::chrono::system_clock::time_point;

  Channel(std::unique_ptr<Transport> transport, std::string name, const std::optional<Signer>& signer,
          std::function<Date()> date)
      : transport_(std::move(transport)), name_(std::move(name)), signer_(signer), date_(std::move(date)) {}

  /// It refers to this.
  Outbox make_outbox();

  /// Calls `use` with each message that has arrived and may be believed. If that returns a system, what we have for
  /// that system goes to the message's sender from now on.
  void read(const std::function<std::optional<int>(const io::Message&)>& use);

  /// Why messages were dropped; empty if none was.
  [[nodiscard]] std::string_view distrust() const { return distrust_; }

  /// To `stem` and an ending such as .camera.tlog.
  void record(const Path& stem) { tlog_.emplace(stem.string() + "." + name_ + ".tlog"); }

  /// A log that cannot be written is given up, and `faults` says so.
  void write_log(std::vector<std::string>& faults);
  void close_log() { tlog_.reset(); }

 private:
  bool believes(const io::Message& message);

  std::unique_ptr<Transport> transport_;
  std::string name_;
  std::optional<Signer> signer_;
  std::function<Date()> date_;
  std::string unread_, unlogged_;
  std::string_view distrust_;
  std::set<int> peers_;
  std::optional<OutputFile> tlog_;
};

}  // namespace vestige::link
