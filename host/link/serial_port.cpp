#include "host/link/serial_port.h"

// The kernel's own termios takes any baud rate, where the C library's lacks an RPLIDAR's 256,000.
#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "host/base/text.h"

namespace vestige::link {

SerialAddress serial_address_of(const std::string& url, std::string_view place) {
  constexpr std::array<std::size_t, 11> kBauds = {57'600,  115'200,   230'400,   256'000,   460'800,  500'000,
                                                  921'600, 1'000'000, 1'500'000, 2'000'000, 3'000'000};
  // The name of a device may hold colons too.
  const std::size_t colon = place.rfind(':');
  const auto baud = colon == std::string_view::npos ? std::nullopt : parse_count(place.substr(colon + 1));
  if (!baud) return {std::string(place), std::nullopt};
  if (std::ranges::count(kBauds, *baud) == 0)
    refuse_link(url, "needs a usual baud rate from 57600 to 3000000, such as 921600");
  return {std::string(place.substr(0, colon)), static_cast<int>(*baud)};
}

SerialPort::SerialPort(const std::string& url, const std::string& device, int baud) {
  descriptor_ = ::open(device.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  termios2 settings{};
  if (descriptor_ < 0 || ::ioctl(descriptor_, TCGETS2, &settings) != 0)
    refuse_link(url, fmt::format("is no serial port that can be opened ({})", std::strerror(errno)));
  if (::flock(descriptor_, LOCK_EX | LOCK_NB) != 0) refuse_link(url, "is in use by another program");
  settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
  settings.c_cflag = BOTHER | CS8 | CLOCAL | CREAD;
  settings.c_cc[VMIN] = 1;
  settings.c_cc[VTIME] = 0;
  settings.c_ispeed = settings.c_ospeed = baud;
  if (::ioctl(descriptor_, TCSETS2, &settings) != 0)
    refuse_link(url, fmt::format("does not take these settings ({})", std::strerror(errno)));
  ::ioctl(descriptor_, TCFLSH, TCIOFLUSH);
}

bool SerialPort::receive(std::string& bytes) {
  std::array<char, 4096> buffer{};
  const ssize_t size = ::read(descriptor_, buffer.data(), buffer.size());
  if (size > 0) bytes.append(buffer.data(), size);
  return size > 0;
}

bool SerialPort::is_local() const {
  struct statfs place {};
  return ::fstatfs(descriptor_, &place) == 0 && place.f_type == DEVPTS_SUPER_MAGIC;
}

void SerialPort::send(int /*system*/, std::string_view bytes) {
  const auto write_unsent = [&] {
    unsent_.erase(0, std::max<ssize_t>(0, ::write(descriptor_, unsent_.data(), unsent_.size())));
  };
  if (!unsent_.empty()) write_unsent();
  if (!unsent_.empty()) return;
  unsent_ = bytes;
  write_unsent();
}

void SerialPort::set_dtr(bool is_on) const {
  const int line = TIOCM_DTR;
  ::ioctl(descriptor_, is_on ? TIOCMBIS : TIOCMBIC, &line);
}

}  // namespace vestige::link
