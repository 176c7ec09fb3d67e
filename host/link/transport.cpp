#include "host/link/transport.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/magic.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/vfs.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <optional>

#include "host/base/text.h"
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

class SerialTransport final : public Transport {
 public:
  SerialTransport(const std::string& url, std::string_view place) {
    constexpr std::array<std::pair<std::size_t, speed_t>, 10> kSpeeds = {{{57'600, B57600},
                                                                          {115'200, B115200},
                                                                          {230'400, B230400},
                                                                          {460'800, B460800},
                                                                          {500'000, B500000},
                                                                          {921'600, B921600},
                                                                          {1'000'000, B1000000},
                                                                          {1'500'000, B1500000},
                                                                          {2'000'000, B2000000},
                                                                          {3'000'000, B3000000}}};
    // The name of a device may hold colons too.
    const std::size_t colon = place.rfind(':');
    const auto baud = colon == std::string_view::npos ? std::nullopt : parse_count(place.substr(colon + 1));
    const auto* speed =
        std::ranges::find(kSpeeds, baud.value_or(921'600), [](const auto& entry) { return entry.first; });
    if (speed == kSpeeds.end()) refuse_link(url, "needs a usual baud rate from 57600 to 3000000, such as 921600");
    descriptor_ =
        ::open(std::string(baud ? place.substr(0, colon) : place).c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    termios settings{};
    if (descriptor_ < 0 || ::tcgetattr(descriptor_, &settings) != 0)
      refuse_link(url, fmt::format("is no serial port that can be opened ({})", std::strerror(errno)));
    if (::flock(descriptor_, LOCK_EX | LOCK_NB) != 0) refuse_link(url, "is in use by another program");
    ::cfmakeraw(&settings);
    settings.c_cflag = (settings.c_cflag | CLOCAL | CREAD) & ~(CRTSCTS | CSTOPB);
    if (::cfsetspeed(&settings, speed->second) != 0 || ::tcsetattr(descriptor_, TCSANOW, &settings) != 0)
      refuse_link(url, fmt::format("does not take these settings ({})", std::strerror(errno)));
    ::tcflush(descriptor_, TCIOFLUSH);
  }

  bool receive(std::string& bytes) override {
    std::array<char, 4096> buffer{};
    const ssize_t size = ::read(descriptor_, buffer.data(), buffer.size());
    if (size > 0) bytes.append(buffer.data(), size);
    return size > 0;
  }

  [[nodiscard]] bool is_stream() const override { return true; }

  [[nodiscard]] bool is_local() const override {
    struct statfs place {};
    return ::fstatfs(descriptor_, &place) == 0 && place.f_type == DEVPTS_SUPER_MAGIC;
  }

  /// A frame that was begun is finished first. One that finds the port still busy is dropped, since it would be late.
  void send(int /*system*/, std::string_view bytes) override {
    const auto write_unsent = [&] {
      unsent_.erase(0, std::max<ssize_t>(0, ::write(descriptor_, unsent_.data(), unsent_.size())));
    };
    if (!unsent_.empty()) write_unsent();
    if (!unsent_.empty()) return;
    unsent_ = bytes;
    write_unsent();
  }

 private:
  std::string unsent_;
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
  if (scheme == "serial") return std::make_unique<SerialTransport>(url, url.substr(mark + 3));
  if (scheme != "udp" && scheme != "udpin" && scheme != "udpout")
    refuse_link(url, "is none of sim, udp://ADDRESS:PORT, udpout://HOST:PORT and serial://DEVICE:BAUD");
  return std::make_unique<UdpTransport>(url, url.substr(mark + 3), scheme == "udpout");
}

}  // namespace vestige::link
