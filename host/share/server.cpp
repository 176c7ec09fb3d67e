
#include <fmt/core.h>

#include "host/base/text.h"
#include "host/share/http_server.h"
#include "host/share/routes.h"
#include "kernels/backends/choose.h"

namespace vestige {
namespace {

using share::Refusal;

/// Its time does not tell how much of `given` is right.
bool is_same_secret(const std::string& given, const std::string& secret) {
  unsigned difference = given.size() == secret.size() ? 0 : 1;
  for (std::size_t i = 0; i < given.size(); ++i)
    difference |= static_cast<unsigned char>(given[i] ^ secret[i % secret.size()]);
  return difference == 0;
}

MapServerOptions checked(MapServerOptions options) {
  constexpr std::uint64_t kLargestBody = 900'000'000;
  if (options.store.empty()) throw InputError("the server needs a folder for its store");
  if (options.port < 0 || options.port > 65535) throw InputError("`port` must be from 0 to 65535");
  if (options.max_body_bytes == 0 || options.max_body_bytes > kLargestBody || options.max_unpacked_bytes == 0)
    throw InputError("`max_body_bytes` must be above 0 and at most 850 MiB, and `max_unpacked_bytes` above 0");
  if (options.certificate.empty() != options.private_key.empty())
    throw InputError("TLS needs both `certificate` and `private_key`");
  if (!(options.patience_s >= 0.1 && options.patience_s <= 3600))
    throw InputError("`patience_s` must be from 0.1 to 3600");
  if (!(options.least_bytes_per_s >= 1)) throw InputError("`least_bytes_per_s` must be 1 or more");
  share::check_token(options.token);
  if (options.token.empty() && !share::is_loopback(options.address)) {
    throw InputError(
        fmt::format("{} is not a loopback address, so the server needs a token: give `token`, or set VESTIGE_MAP_TOKEN",
                    in_quotes(options.address)));
  }
  if (!options.token.empty() && options.token.size() < 8) throw InputError("a token must have 8 characters or more");
  return options;
}

/// Before any of the body is read.
void admit(const httplib::Request& request, const MapServerOptions& options) {
  if (!options.token.empty() && !is_same_secret(request.get_header_value("Authorization"), "Bearer " + options.token))
    throw Refusal{share::kNoToken, "the token is missing or wrong; give `token`, or set VESTIGE_MAP_TOKEN"};
  // Otherwise any web page could reach the server through its visitor's browser.
  if (options.token.empty() && !share::is_called_by_loopback(request))
    throw Refusal{share::kForbidden,
                  "without a token the server answers only programs that call it by a loopback address"};
  if (request.has_header("Content-Encoding") || request.is_multipart_form_data())
    throw Refusal{share::kUnsupported, "send the bytes as they are, not compressed or in a form"};
  const bool has_body =
      request.method == "POST" || request.method == "PUT" || request.method == "PATCH" || request.method == "PRI";
  const std::optional<std::size_t> length = parse_count(request.get_header_value("Content-Length"));
  if (request.has_header("Transfer-Encoding") || (has_body && !length))
    throw Refusal{share::kNoLength, "a body needs a Content-Length"};
  if (length.value_or(0) > options.max_body_bytes)
    throw Refusal{share::kTooLarge, fmt::format("the server takes bodies of up to {} bytes", options.max_body_bytes)};
}

void send(httplib::Response& response, share::Status status, share::Answer answer) {
  response.status = status;
  response.set_header(share::kChecksumHeader, share::checksum_text(answer.body));
  response.set_header("Content-Type", answer.type);
  if (status == share::kNoToken) response.set_header("WWW-Authenticate", "Bearer");
  response.body = std::move(answer.body);
}

/// Returns whether `work` came through; otherwise the response says why not.
template <class Work>
bool reporting_to(httplib::Response& response, Work work) {
  try {
    work();
    return true;
  } catch (const Refusal& refusal) {
    send(response, refusal.status, share::error_answer(refusal.message));
  } catch (const std::exception& error) {
    send(response, share::kServerFault, share::error_answer(error.what()));
  }
  return false;
}

/// One request's share of the memory that the bodies of all may take.
class BodyRoom {
 public:
  BodyRoom(std::atomic<std::uint64_t>& used, std::uint64_t most) : used_(used), most_(most) {}
  BodyRoom(const BodyRoom&) = delete;
  BodyRoom& operator=(const BodyRoom&) = delete;
  ~BodyRoom() { used_ -= own_; }

  bool take(std::size_t bytes) {
    own_ += bytes;
    return (used_ += bytes) <= most_;
  }

 private:
  std::atomic<std::uint64_t>& used_;
  std::uint64_t most_, own_ = 0;
};

std::string body_of(const httplib::Request& request, const httplib::ContentReader& reader, BodyRoom& room) {
  std::string body;
  bool has_room = true;
  const bool is_whole = reader([&](const char* bytes, std::size_t count) {
    body.append(bytes, count);
    return has_room = room.take(count);
  });
  if (!has_room) throw Refusal{share::kBusy, "the server is taking too many uploads at once; send it again"};
  if (!is_whole || (request.has_header(share::kChecksumHeader) &&
                    request.get_header_value(share::kChecksumHeader) != share::checksum_text(body)))
    throw Refusal{share::kDamagedOnTheWay, "the body was cut off, too slow or changed on the way; send it again"};
  return body;
}

}  // namespace

struct MapServer::State {
  explicit State(const MapServerOptions& given)
      : options(checked(given)),
        http({options.patience_s, options.least_bytes_per_s},
             options.certificate.empty() ? nullptr : share::tls_context(options.certificate, options.private_key)),
        store(options.store, options.max_unpacked_bytes, options.kept_updates,
              kernels::choose_backend(options.device).backend) {
    share::ignore_broken_pipes();
    add_handlers();
    options.port = http.start(options.address, options.port);
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() { http.finish(); }

  void add_handlers() {
    const auto handle = [this](const httplib::Request& request, httplib::Response& response,
                               const httplib::ContentReader* reader) {
      reporting_to(response, [&] {
        constexpr int kLargestBodiesAtOnce = 16;
        BodyRoom room(body_bytes, kLargestBodiesAtOnce * options.max_body_bytes);
        share::Request plain{request.method,
                             request.path,
                             {request.params.begin(), request.params.end()},
                             reader != nullptr ? body_of(request, *reader, room) : ""};
        send(response, share::kOk, share::answer(std::move(plain), store, options));
      });
    };
    // Only a POST needs its body. The others are answered here, since httplib's patterns recurse over a long path.
    http.set_pre_routing_handler([this, handle](const httplib::Request& request, httplib::Response& response) {
      constexpr std::size_t kLongestPath = 256;
      const bool is_admitted = reporting_to(response, [&] { admit(request, options); });
      if (is_admitted && request.method == "POST" && request.path.size() <= kLongestPath)
        return httplib::Server::HandlerResponse::Unhandled;
      if (is_admitted) handle(request, response, nullptr);
      return httplib::Server::HandlerResponse::Handled;
    });
    http.Post("[^]*", [handle](const httplib::Request& request, httplib::Response& response,
                               const httplib::ContentReader& reader) { handle(request, response, &reader); });
  }

  MapServerOptions options;
  share::HttpServer http;
  share::Store store;
  std::atomic<std::uint64_t> body_bytes = 0;
};

MapServer::MapServer(const MapServerOptions& options) : state_(std::make_shared<State>(options)) {}

std::string MapServer::url() const {
  const std::string& address = state_->options.address;
  return fmt::format("http{}://{}:{}", state_->options.certificate.empty() ? "" : "s",
                     address.find(':') == std::string::npos ? address : fmt::format("[{}]", address),
                     state_->options.port);
}

}  // namespace vestige
