#include "host/share/view_server.h"

#include <fmt/core.h>

#include "host/base/require.h"
#include "host/share/http_server.h"
#include "host/share/protocol.h"

namespace vestige::share {

struct ViewServer::State {
  State(int asked, std::string html) : page(std::move(html)) {
    require(asked >= 0 && asked <= 65535, "`port` must be from 0 to 65535");
    ignore_broken_pipes();
    http.set_tcp_nodelay(true);
    http.set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
      answer(request, response);
      return httplib::Server::HandlerResponse::Handled;
    });
    port = http.start("127.0.0.1", asked);
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    set(nullptr, true);
    http.finish();
  }

  void set(std::shared_ptr<const std::string> jpeg, bool ends) {
    const std::lock_guard lock(mutex);
    latest = std::move(jpeg);
    has_ended = ends;
    changed.notify_all();
  }

  /// The same again if no other comes for a while, which finds out a browser that has gone. Null at the end.
  std::shared_ptr<const std::string> after(const std::shared_ptr<const std::string>& last) {
    std::unique_lock lock(mutex);
    changed.wait_for(lock, std::chrono::seconds(2), [&] { return has_ended || latest != last; });
    return latest;
  }

  void answer(const httplib::Request& request, httplib::Response& response) {
    response.set_header("Cache-Control", "no-store");
    response.set_header("Cross-Origin-Resource-Policy", "same-origin");
    response.status = is_called_by_loopback(request) && request.method == "GET" ? kOk : kForbidden;
    if (response.status != kOk) return;
    if (request.path == "/") return response.set_content(page, "text/html; charset=utf-8");
    if (const auto jpeg = request.path == "/view.jpg" ? after(nullptr) : nullptr)
      return response.set_content(*jpeg, "image/jpeg");
    if (request.path != "/view.mjpg") {
      response.status = kNotFound;
      return;
    }
    // A browser shows an image only once the next has begun, so each is followed by the next one's head.
    response.set_content_provider(
        "multipart/x-mixed-replace; boundary=View",
        [this, last = std::shared_ptr<const std::string>()](std::size_t sent, httplib::DataSink& sink) mutable {
          constexpr std::string_view kHead = "\r\n--View\r\nContent-Type: image/jpeg\r\n\r\n";
          if (sent == 0) return sink.write(kHead.data(), kHead.size());
          last = after(last);
          if (has_ended) sink.done();
          return !last || (sink.write(last->data(), last->size()) && sink.write(kHead.data(), kHead.size()));
        });
  }

  std::string page;
  std::mutex mutex;
  std::condition_variable changed;
  std::shared_ptr<const std::string> latest;
  std::atomic<bool> has_ended = false;
  HttpServer http{{2, 1000}, nullptr};
  int port = 0;
};

ViewServer::ViewServer(int port, std::string page) : state_(std::make_shared<State>(port, std::move(page))) {}

std::string ViewServer::url() const { return fmt::format("http://127.0.0.1:{}/", state_->port); }

void ViewServer::show(std::string jpeg) { state_->set(std::make_shared<std::string>(std::move(jpeg)), false); }

}  // namespace vestige::share
