// httplib's server, with a thread and a ClientSocket for each connection, so that slow clients hold up nobody else.
#pragma once

#include <condition_variable>
#include <list>

#include "host/share/client_socket.h"

namespace vestige::share {

/// By its spelling alone, since a name can be made to resolve to anything.
bool is_loopback(const std::string& host);

/// And not from another site's page.
bool is_called_by_loopback(const httplib::Request& request);

class HttpServer final : public httplib::Server {
 public:
  /// `tls` may be null.
  HttpServer(const Pace& pace, std::shared_ptr<SSL_CTX> tls);

  /// Serves on threads of its own, and returns the port, which is any free one for 0. Throws InputError.
  int start(const std::string& address, int port);

  /// Drops the requests that are still arriving, and returns once the others are answered.
  void finish();

 private:
  void serve();
  void end();

  /// On the thread that accepts.
  bool process_and_close_socket(socket_t socket) override;

  void answer(ClientSocket& client);

  Pace pace_;
  std::shared_ptr<SSL_CTX> tls_;
  std::atomic<bool> is_stopping_ = false;
  std::mutex mutex_;
  std::condition_variable one_ended_;
  std::list<ClientSocket> clients_;
  std::list<std::thread> threads_, ended_threads_;
  std::atomic<bool> has_served_ = false;
  std::thread acceptor_;
};

}  // namespace vestige::share
