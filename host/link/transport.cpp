#include "host/link/transport.h"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <map>
#include <optional>

#include "host/base/text.h"
#include "host/link/serial_port.h"
#include "vestige/error.h"

namespace vestige::link {
namespace {

bool is_loopback(const sockaddr* address) {
  if (address->sa_family == AF_INET6)
    return IN6_IS_ADDR_LOOPBACK(&reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr);
  return ntohl(reinterpret_cast<const sockaddr_in*>(address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

class UdpTransport final : public Transport {
 public:
  UdpTransport(const std::string& url, std::string_view place, bool calls) {
    const std::size_t colon = place.rfind(':');
    const std::size_t port = colon == std::string_view::npos ? 0 : parse_count(place.substr(colon + 1)).value_or(0);
    const std::string host(trim(place.substr(0, colon), "[]"));
    if (port == 0 || port > 65535 || (calls && host.empty()))
      refuse_link(url, "needs an address and a port, as in udp://0.0.0.0:14540 or udpout://192.168.1.2:14580");
    addrinfo hints{};
    hints.ai_socktype = SOCK_DGRAM;
    hints.ai_family = host.find(':') == std::string::npos ? AF_INET : AF_INET6;
    addrinfo* found = nullptr;
    if (const int fault =
            ::getaddrinfo(host.empty() ? "0.0.0.0" : host.c_str(), std::to_string(port).c_str(), &hints, &found))
      refuse_link(url, fmt::format("has an unknown address ({})", ::gai_strerror(fault)));
    Address address{.size = found->ai_addrlen};
    std::memcpy(&address.storage, found->ai_addr, address.size);
    ::freeaddrinfo(found);
    descriptor_ = ::socket(hints.ai_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor_ < 0 || (!calls && ::bind(descriptor_, address.get(), address.size) != 0)) {
      refuse_link(url,
                  fmt::format("cannot be opened ({}); udp:// listens on an address of this machine, udpout:// calls",
                              std::strerror(errno)));
    }
    if (calls) called_ = address;
    is_local_ = is_loopback(address.get());
  }

  bool receive(std::string& bytes) override {
    sender_.size = sizeof sender_.storage;
    const ssize_t size = ::recvfrom(descriptor_, buffer_.data(), buffer_.size(), 0, sender_.get(), &sender_.size);
    if (size >= 0) bytes.append(buffer_.data(), size);
    return size >= 0;
  }

  [[nodiscard]] bool is_stream() const override { return false; }
  [[nodiscard]] bool is_local() const override { return is_local_; }
  void note_sender(int system) override { peers_[system] = sender_; }

  void send(int system, std::string_view bytes) override {
    Address* to = called_ ? &*called_ : (peers_.contains(system) ? &peers_[system] : nullptr);
    if (to != nullptr) ::sendto(descriptor_, bytes.data(), bytes.size(), 0, to->get(), to->size);
  }

 private:
  struct Address {
    sockaddr_storage storage{};
    socklen_t size = 0;
    sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
  };

  std::array<char, 65536> buffer_{};
  Address sender_;
  std::optional<Address> called_;
  std::map<int, Address> peers_;
  bool is_local_ = false;
};

}  // namespace

void refuse_link(const std::string& url, std::string_view problem) {
  throw InputError(fmt::format("the link {} {}", in_quotes(url), problem));
}

Transport::~Transport() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

std::unique_ptr<Transport> open_transport(const std::string& url) {
  const std::size_t mark = url.find("://");
  const std::string scheme = mark == std::string::npos ? "" : lower_case(url.substr(0, mark));
  if (scheme == "serial") {
    const SerialAddress address = serial_address_of(url, url.substr(mark + 3));
    return std::make_unique<SerialPort>(url, address.device, address.baud.value_or(921'600));
  }
  if (scheme != "udp" && scheme != "udpin" && scheme != "udpout")
    refuse_link(url, "is none of sim, udp://ADDRESS:PORT, udpout://HOST:PORT and serial://DEVICE:BAUD");
  return std::make_unique<UdpTransport>(url, url.substr(mark + 3), scheme == "udpout");
}

}  // namespace vestige::link
