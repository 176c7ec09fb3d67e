#pragma once

#include <memory>
#include <string>

namespace vestige::link {

/// Bytes to and from drones. No call waits, and one that fails is silent: a lost link shows by what does not arrive.
class Transport {
 public:
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  virtual ~Transport();

  /// Adds what has arrived to `bytes`: one datagram, or a part of the stream. False if there is nothing.
  virtual bool receive(std::string& bytes) = 0;
  [[nodiscard]] virtual bool is_stream() const = 0;

  /// On a loopback address or a pseudo-terminal, so only programs of this machine are at the other end.
  [[nodiscard]] virtual bool is_local() const = 0;

  /// The last bytes came from this system's autopilot, so that is where its messages go.
  virtual void note_sender(int /*system*/) {}
  virtual void send(int system, std::string_view bytes) = 0;

  [[nodiscard]] int descriptor() const { return descriptor_; }

 protected:
  Transport() = default;

  int descriptor_ = -1;  // NOLINT(readability-identifier-naming): private but for the kinds of transport.
};

/// udp://[ADDRESS]:PORT listens, udpout://HOST:PORT calls, and serial://DEVICE[:BAUD] opens a port. Throws InputError.
std::unique_ptr<Transport> open_transport(const std::string& url);

[[noreturn]] void refuse_link(const std::string& url, std::string_view problem);

}  // namespace vestige::link
