#include "host/share/connection.h"

#include <fmt/core.h>
#include <httplib.h>
#include <unistd.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "host/base/text.h"
#include "kernels/runtime/random.h"

namespace vestige::share {
namespace {

/// As httplib takes it: a scheme, a host and perhaps a port.
std::string checked_url(const std::string& typed) {
  std::string url = typed.find("://") == std::string::npos ? "http://" + typed : typed;
  if (url.ends_with('/')) url.pop_back();
  const std::string place = url.substr(std::min(url.find("://"), url.size() - 3) + 3);
  const std::size_t host_end =
      place.starts_with('[') ? std::min(place.find(']'), place.size()) + 1 : std::min(place.find(':'), place.size());
  const std::size_t port = host_end == place.size() ? 1
                                                    : (host_end < place.size() && place[host_end] == ':'
                                                           ? parse_count(place.substr(host_end + 1)).value_or(0)
                                                           : 0);
  if ((!url.starts_with("http://") && !url.starts_with("https://")) || host_end == 0 || port == 0 || port > 65535 ||
      lower_case(place).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_:[]") != std::string::npos)
    throw InputError("`url` takes an address such as http://127.0.0.1:8642, not " + in_quotes(typed));
  return url;
}

std::string message_in(const httplib::Response& response) {
  const nlohmann::json json = nlohmann::json::parse(response.body, nullptr, false);
  if (json.is_object() && json.contains("error") && json["error"].is_string())
    return printable(json["error"].get<std::string>());
  return fmt::format("it answered with status {}", response.status);
}

}  // namespace

Connection::Connection(MapLink link) : link_(std::move(link)) {
  link_.url = checked_url(link_.url);
  check_token(link_.token);
  if (const std::string fault = fault_of_name(link_.map); !fault.empty()) throw InputError(fault);
  if (const std::string fault = fault_of_name(link_.robot);
      !fault.empty() && (link_.keeps_branch || !link_.robot.empty()))
    throw InputError(fault);
  if (!(link_.retry_s >= 0 && link_.retry_s < 1e9)) throw InputError("`retry_s` must be 0 or more");
  if (!link_.ca_file.empty() && !link_.url.starts_with("https://"))
    throw InputError("`ca_file` needs a `url` that starts with https://");
  if (!link_.ca_file.empty()) static_cast<void>(MappedFile(link_.ca_file));
  ignore_broken_pipes();
}

std::string Connection::request(const char* method, const std::string& route, const std::string& body) {
  using Seconds = std::chrono::duration<double>;
  constexpr int kLongestAnswerS = 300;  // The server may be adding up a large map.
  const auto start = std::chrono::steady_clock::now();
  kernels::Random random(::getpid());  // Robots that lost the server together come back apart.
  for (double pause_s = 0.05;; pause_s = std::min(2 * pause_s, 2.0)) {
    httplib::Client client(link_.url);
    client.set_connection_timeout(5);
    client.set_read_timeout(kLongestAnswerS);
    client.set_write_timeout(30);
    client.set_decompress(false);
    if (!link_.ca_file.empty()) client.set_ca_cert_path(link_.ca_file.c_str());
    httplib::Request request;
    request.method = method;
    request.path = fmt::format("/v1/maps/{}{}", link_.map, route);
    request.body = body;
    request.headers = {{"Content-Type", kMapType}, {kChecksumHeader, checksum_text(body)}};
    if (!link_.token.empty()) request.set_header("Authorization", "Bearer " + link_.token);
    httplib::Result result = client.send(request);
    if (result.error() == httplib::Error::SSLLoadingCerts) fail(link_.ca_file, "holds no certificate in PEM");
    if (result.error() == httplib::Error::SSLServerVerification) {
      throw InputError(link_.url +
                       ": its certificate is not trusted, has expired, or is for another name; give the one that "
                       "signed it as `ca_file`");
    }
    if (result.error() != httplib::Error::Connection) sent_bytes += body.size();
    std::string problem =
        result.error() == httplib::Error::Connection ? "nothing answers there" : "the connection broke";
    if (result.error() != httplib::Error::Connection)
      problem += "; check whether the server speaks http:// or https://";
    if (result && result->status >= kServerFault) {
      problem = message_in(*result);
    } else if (result && !result->has_header(kChecksumHeader)) {
      problem = fmt::format("what answers there, with status {}, is no map server", result->status);
    } else if (result && result->get_header_value(kChecksumHeader) == checksum_text(result->body)) {
      received_bytes += result->body.size();
      if (result->status == kOk) return std::move(result->body);
      problem = message_in(*result);
      if (result->status == kConflict) throw ConflictError(link_.url + ": " + problem);
      if (result->status == kCompacted) throw CompactedError(link_.url + ": " + problem);
      if (result->status != kDamagedOnTheWay && result->status != kTooSlow)
        throw InputError(link_.url + ": " + problem);
    }
    const double left_s = link_.retry_s - Seconds(std::chrono::steady_clock::now() - start).count();
    if (left_s <= 0) throw LinkError(fmt::format("{}: {}; gave up after {:g} s", link_.url, problem, link_.retry_s));
    std::this_thread::sleep_for(Seconds(std::min(pause_s * random.uniform(0.5, 1), left_s)));
  }
}

}  // namespace vestige::share
