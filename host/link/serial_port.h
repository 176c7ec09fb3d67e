#pragma once

#include <optional>

#include "host/link/transport.h"

namespace vestige::link {

struct SerialAddress {
  std::string device;
  std::optional<int> baud;
};

/// Of DEVICE[:BAUD]. `url` is for messages. Throws InputError.
SerialAddress serial_address_of(const std::string& url, std::string_view place);

class SerialPort final : public Transport {
 public:
  /// Throws InputError.
  SerialPort(const std::string& url, const std::string& device, int baud);

  bool receive(std::string& bytes) override;
  [[nodiscard]] bool is_stream() const override { return true; }
  [[nodiscard]] bool is_local() const override;

  /// A frame that was begun is finished first. One that finds the port still busy is dropped, since it would be late.
  void send(int system, std::string_view bytes) override;

  void set_dtr(bool is_on) const;

 private:
  std::string unsent_;
};

}  // namespace vestige::link
