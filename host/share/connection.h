// A client's requests to one map. Each can be repeated without harm, and is tried until the link's time is up.
#pragma once

#include "host/share/protocol.h"
#include "vestige/map_server.h"

namespace vestige::share {

/// The server has only some of the measurements that were pushed.
class ConflictError : public InputError {
 public:
  using InputError::InputError;
};

/// The server has merged updates since it listed them.
class CompactedError : public InputError {
 public:
  using InputError::InputError;
};

class Connection {
 public:
  explicit Connection(MapLink link);

  /// `route` follows the map's name.
  std::string request(const char* method, const std::string& route, const std::string& body = {});

  [[nodiscard]] const MapLink& link() const { return link_; }

  std::uint64_t sent_bytes = 0;
  std::uint64_t received_bytes = 0;

 private:
  MapLink link_;
};

}  // namespace vestige::share
