// httplib's server, with a thread and a ClientSocket for each connection, so that slow clients hold up nobody else.
#pragma once

#include <condition_variable>
#include <list>

#include "host/share/client_socket.h"

namespace vestige::share {

class HttpServer final : public httplib::Server {
 public:
  /// `tls` may be null.
  HttpServer(const Pace& pace, std::shared_ptr<SSL_CTX> tls);

  /// Serves on the port that is bound, until `end` is called from another thread.
  void serve();

  /// Drops the requests that are still arriving. `serve` returns once the others are answered.
  void end();

 private:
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
};

}  // namespace vestige::share
