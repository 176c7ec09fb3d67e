#include "host/share/http_server.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include "host/base/text.h"

#include <fmt/core.h>

#include "host/share/routes.h"

namespace vestige::share {
namespace {

constexpr std::size_t kMostConnections = 256;

class InPlace final : public httplib::TaskQueue {
 public:
  void enqueue(std::function<void()> task) override { task(); }
  void shutdown() override {}
};

void refuse(ClientSocket& client, Status status, const std::string& message) {
  const std::string body = error_answer(message).body;
  const std::string response = fmt::format(
      "HTTP/1.1 {} Refused\r\nConnection: close\r\nContent-Type: application/json\r\nContent-Length: {}\r\n{}: "
      "{}\r\n\r\n{}",
      static_cast<int>(status), body.size(), kChecksumHeader, checksum_text(body), body);
  client.write(response.data(), response.size());
}

}  // namespace

HttpServer::HttpServer(const Pace& pace, std::shared_ptr<SSL_CTX> tls) : pace_(pace), tls_(std::move(tls)) {
  new_task_queue = [] { return new InPlace; };
  // httplib's own choice, SO_REUSEPORT, would let two servers share one port unnoticed.
  set_socket_options([](socket_t socket) {
    const int yes = 1;
    ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
}

bool is_loopback(const std::string& host) {
  in_addr v4{};
  in6_addr v6{};
  if (::inet_pton(AF_INET, host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24 == 127;
  if (::inet_pton(AF_INET6, host.c_str(), &v6) == 1) return IN6_IS_ADDR_LOOPBACK(&v6);
  return lower_case(host) == "localhost";
}

bool is_called_by_loopback(const httplib::Request& request) {
  const std::string host = request.get_header_value("Host");
  return !request.has_header("Origin") &&
         is_loopback(host.starts_with('[') ? host.substr(1, host.find(']') - 1) : host.substr(0, host.find(':')));
}

int HttpServer::start(const std::string& address, int port) {
  const int bound = port == 0 ? bind_to_any_port(address) : (bind_to_port(address, port) ? port : -1);
  if (bound < 0)
    throw InputError(
        fmt::format("cannot listen on {} port {}: it is in use, or no address of this machine", address, port));
  acceptor_ = std::thread([this] {
    serve();
    has_served_ = true;
  });
  while (!is_running() && !has_served_) std::this_thread::yield();
  return bound;
}

void HttpServer::finish() {
  end();
  acceptor_.join();
}

void HttpServer::serve() {
  ::listen(svr_sock_, kMostConnections);  // httplib's queue has room for five.
  listen_after_bind();
  std::unique_lock lock(mutex_);
  one_ended_.wait(lock, [this] { return clients_.empty(); });
  for (std::thread& thread : ended_threads_) thread.join();
}

void HttpServer::end() {
  is_stopping_ = true;
  stop();
}

bool HttpServer::process_and_close_socket(socket_t socket) {
  std::unique_lock lock(mutex_);
  // When all are taken, the client that is furthest behind makes room.
  while (clients_.size() >= kMostConnections) {
    ClientSocket& slowest = *std::ranges::min_element(clients_, {}, &ClientSocket::gives_up_at);
    if (slowest.gives_up_at() < Clock::time_point::max()) slowest.drop();
    one_ended_.wait_for(lock, std::chrono::milliseconds(200));
  }
  for (; !ended_threads_.empty(); ended_threads_.pop_front()) ended_threads_.front().join();
  const auto client = clients_.emplace(clients_.end(), socket, tls_.get(), pace_, is_stopping_);
  const auto thread = threads_.emplace(threads_.end());
  try {
    *thread = std::thread([this, client, thread] {
      answer(*client);
      const std::lock_guard held(mutex_);
      clients_.erase(client);
      ended_threads_.splice(ended_threads_.end(), threads_, thread);
      one_ended_.notify_all();
    });
  } catch (const std::system_error&) {  // The client tries again.
    clients_.erase(client);
    threads_.erase(thread);
  }
  return true;
}

void HttpServer::answer(ClientSocket& client) {
  const ClientSocket::Header header = client.receive_header();
  if (header == ClientSocket::Header::absent) return;
  if (header == ClientSocket::Header::too_long)
    refuse(client, kLongHeader, "a request's header may have 16 KiB at most");
  if (header == ClientSocket::Header::late)
    refuse(client, kTooSlow, fmt::format("a request's header must arrive within {:g} s", pace_.patience_s));
  // One request on each connection, so that a body that was refused unread is never taken for another.
  bool is_closed = false;
  if (header == ClientSocket::Header::whole) process_request(client, true, is_closed, nullptr);
  client.linger();
}

}  // namespace vestige::share
