// The server's end of one connection, plain or with TLS. A client that falls behind a least rate loses it.
#pragma once

#include <httplib.h>

#include <atomic>
#include <chrono>

#include "host/base/file.h"

namespace vestige::share {

using Clock = std::chrono::steady_clock;

struct Pace {
  double patience_s;  ///< For the whole header; after that, the most that a client may fall behind.
  double least_bytes_per_s;
};

/// Throws InputError for a certificate or a key that cannot be used.
std::shared_ptr<SSL_CTX> tls_context(const Path& certificate, const Path& private_key);

class ClientSocket final : public httplib::Stream {
 public:
  enum class Header { whole, too_long, late, absent };

  /// Takes over the socket. `tls` may be null.
  ClientSocket(int socket, SSL_CTX* tls, const Pace& pace, const std::atomic<bool>& is_stopping);
  ClientSocket(const ClientSocket&) = delete;
  ClientSocket& operator=(const ClientSocket&) = delete;
  ~ClientSocket() override;

  /// Call it first. `read` then gives the header, and goes on with the body.
  Header receive_header();

  /// Lets the client finish sending, for a moment, since closing on unread bytes would lose it the answer.
  void linger();

  /// These two are for any thread. The first is the end of time while the server, and not the client, is awaited.
  [[nodiscard]] Clock::time_point gives_up_at() const { return gives_up_at_; }
  void drop() { is_dropped_ = true; }

  [[nodiscard]] bool is_readable() const override { return true; }
  [[nodiscard]] bool is_writable() const override { return true; }
  ssize_t read(char* to, std::size_t size) override;
  ssize_t write(const char* from, std::size_t size) override;
  [[nodiscard]] int socket() const override { return socket_; }
  void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  // NOLINTNEXTLINE(modernize-use-override): Ubuntu 22.04's httplib does not have it.
  void get_local_ip_and_port(std::string& /*ip*/, int& /*port*/) const {}

 private:
  ssize_t transfer(char* bytes, std::size_t size, bool is_writing);
  bool wait_for(short events, bool is_writing);
  void credit(std::size_t bytes);
  [[nodiscard]] Clock::time_point patience_end() const;

  int socket_;
  std::unique_ptr<SSL, void (*)(SSL*)> tls_;
  Pace pace_;
  const std::atomic<bool>& is_stopping_;
  std::string received_;  // With the header, and not yet read.
  std::size_t next_ = 0;
  bool is_answering_ = false;
  Clock::time_point deadline_;
  Clock::time_point stop_deadline_ = Clock::time_point::max();
  std::atomic<Clock::time_point> gives_up_at_;
  std::atomic<bool> is_dropped_ = false;
};

}  // namespace vestige::share
