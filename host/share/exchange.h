// What a robot and the server must send each other. It is worked out from the measurements that the robot's map
// lists, so a robot that was killed, or lost a file, needs no repair.
#pragma once

#include "host/map/algebra.h"
#include "host/share/connection.h"
#include "kernels/backends/backend.h"

namespace vestige::share {

class Exchange {
 public:
  /// Registers the robot, if it has a name.
  Exchange(Connection& connection, const kernels::Backend& backend);

  /// Sends all of a map.
  void push_measurements(const std::string& vmap);

  /// Sends what `local` has and the server lacks. `base`, which may be null, is an earlier state that the server has.
  void push_branch(const map::Tiles& local, map::Tiles base);

  /// The maps to add to `local`. That may be null, and becomes null if they hold all of it.
  std::vector<map::Tiles> fetch_missing(map::Tiles& local);

  /// Tells the server that the robot has stored what was fetched.
  void confirm();

  MapCompaction compact();

  [[nodiscard]] MapExchange report() const;

 private:
  struct Listing {
    std::string digest;
    std::map<std::int64_t, std::set<MeasurementId>> updates;

    /// Those of which `ids` have that many.
    [[nodiscard]] std::vector<std::int64_t> revisions(const std::set<MeasurementId>& ids, map::Overlap overlap) const;
    [[nodiscard]] std::set<MeasurementId> ids_of(const std::vector<std::int64_t>& revisions) const;
  };

  Listing list_updates(std::int64_t after);
  map::Tiles download(const char* method, const std::string& route, const std::string& body = {});
  std::vector<map::Tiles> download(const std::vector<std::int64_t>& revisions);
  std::vector<map::Tiles> fetch_listed(map::Tiles& local);
  void put_robot(const std::string& more);
  map::Tiles shared_part(const map::Tiles& local, map::Tiles base);

  Connection& connection_;
  const kernels::Backend& backend_;
  MapExchange report_;
  std::uint64_t max_body_bytes_ = 0;
  std::uint64_t server_measurements_ = 0;
  std::int64_t confirmed_revision_ = 0;
};

}  // namespace vestige::share
