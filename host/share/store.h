// The server's maps. Each is a log of updates, of which the old ones get merged; the whole map is their sum, and is
// cached. Names are only ever values in the database, never paths. Any thread may call, and what is turned down throws
// Refusal.
#pragma once

#include <mutex>

#include "host/map/tiles.h"
#include "host/share/database.h"
#include "host/share/protocol.h"
#include "kernels/backends/backend.h"
#include "vestige/map_server.h"

namespace vestige::share {

struct UpdateFacts {
  std::int64_t revision = 0;
  std::vector<MeasurementId> ids;
  std::int64_t bytes = 0;
};

struct RobotFacts {
  std::string name;
  bool keeps_branch = false;
  std::int64_t revision = 0;
};

struct MapFacts {
  std::int64_t revision = 0;  ///< 0 until the first push.
  double voxel_m = 0;
  std::int64_t measurements = 0;
  MeasurementId digest{};
  std::vector<UpdateFacts> updates;
  std::vector<RobotFacts> robots;
};

class Store {
 public:
  Store(const Path& folder, std::uint64_t max_unpacked_bytes, std::uint64_t kept_updates, kernels::Backend backend);

  std::vector<std::string> names();

  /// With the updates after `revision`.
  MapFacts facts(const std::string& map, std::int64_t revision);

  struct Pushed {
    std::int64_t revision;
    std::int64_t new_measurements;
  };
  Pushed push(const std::string& map, std::string bytes);

  std::string update(const std::string& map, std::int64_t revision);

  /// `revisions` rise.
  std::string sum_of(const std::string& map, const std::vector<std::int64_t>& revisions);
  std::string whole(const std::string& map);

  /// Merges all updates but the newest `kept`, as far as every branch has pulled them. Their sum gets a new revision,
  /// so that no number ever stands for two contents. It does nothing unless `fewest` can be merged.
  MapCompaction compact(const std::string& map, std::uint64_t kept, std::uint64_t fewest);

  /// Gives the room of what was merged back to the system. Otherwise later pushes reuse it.
  void shrink();

  /// Without a revision, that of a robot that is known stays.
  void set_robot(const std::string& map, const std::string& robot, bool keeps_branch,
                 std::optional<std::int64_t> revision);
  void remove_robot(const std::string& map, const std::string& robot);

 private:
  Database::Rows run(const char* statement, const std::vector<Database::Argument>& arguments = {});
  std::vector<std::int64_t> revisions_after(const std::string& map, std::int64_t revision);
  Pushed add_update(const std::string& map, std::string bytes);
  map::MapTotals checked_totals(const map::TileSource& update);
  std::string add_up(std::string start, const std::string& map, std::span<const std::int64_t> revisions);

  Database database_;
  std::uint64_t max_unpacked_bytes_, kept_updates_;
  kernels::Backend backend_;
  std::recursive_mutex database_mutex_;
  std::mutex checking_, summing_;  // Each of these uses every core and much memory, so one runs at a time.
};

}  // namespace vestige::share
