// Robots share maps through a server. docs/map-server.md has its routes and limits.
#pragma once

#include <filesystem>
#include <memory>

#include "vestige/error.h"
#include "vestige/run_options.h"
#include "vestige/voxel_map.h"

namespace [[gnu::visibility("default")]] vestige {

/// The server could not be reached, or failed, as long as the client tried.
class LinkError : public Error {
 public:
  using Error::Error;
};

constexpr int kMapServerPort = 8642;

struct MapServerOptions {
  std::filesystem::path store;  ///< A folder, which one server uses at a time.
  std::string address = "127.0.0.1";
  int port = kMapServerPort;  ///< 0 takes any that is free.
  std::string token;          ///< Needed with any address but loopback.
  std::uint64_t max_body_bytes = std::uint64_t{256} << 20;
  std::uint64_t max_unpacked_bytes = std::uint64_t{8} << 30;
  DeviceChoice device = DeviceChoice::automatic;
  std::filesystem::path certificate, private_key;  ///< In PEM. With them it speaks only HTTPS.

  /// A request's header must arrive within this time. A body, in either direction, may fall this far behind the rate.
  double patience_s = 20;
  double least_bytes_per_s = 1000;

  /// Once a map has twice this many updates, all but the newest this many are merged into one. 0 keeps all.
  std::uint64_t kept_updates = 100;
};

/// It serves on threads of its own from when it is made until it is destroyed. Servers and clients make the process
/// ignore SIGPIPE.
class MapServer {
 public:
  explicit MapServer(const MapServerOptions& options);

  [[nodiscard]] std::string url() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

struct MapLink {
  std::string url = "http://127.0.0.1:8642";
  std::string token;
  std::string map = "site";
  std::string robot;  ///< If given, it is registered, and the server remembers how far it has got.

  /// A large robot, which needs a name: it pushes its whole map, and only what the server lacks is sent. What it
  /// lacks itself comes as one difference.
  bool keeps_branch = false;

  double retry_s = 60;  ///< How long each request is tried again.
  DeviceChoice device = DeviceChoice::automatic;
  std::filesystem::path
      ca_file;  ///< Certificates in PEM that an HTTPS server's must lead to, in place of the system's.
};

struct MapCompaction {
  std::uint64_t merged_updates = 0;
  std::uint64_t updates = 0;  ///< That the map has now.
  std::string held_back_by;   ///< A robot with a branch that has not pulled the others yet, if any.
};

struct MapExchange {
  std::uint64_t revision = 0;      ///< The server's, afterwards.
  std::uint64_t measurements = 0;  ///< That were new to the side that got them.
  std::uint64_t sent_bytes = 0;    ///< Of bodies, with every retry.
  std::uint64_t received_bytes = 0;
  std::uint64_t map_bytes = 0;  ///< Of the .vmap that was pushed, or of the file that was pulled into.
};

/// Each call may be repeated, and a file changes whole or not at all, however the process ends. What the server
/// refuses throws InputError. It serves one thread at a time.
class MapClient {
 public:
  explicit MapClient(const MapLink& link);

  /// Registers the robot. Pushing and pulling do so too.
  void join();
  void leave();

  /// A branch remembers what the server has in memory for a map, and in FILE.base for a file.
  MapExchange push(const VoxelMap& map);
  MapExchange push_file(const std::filesystem::path& file);

  /// Adds what the server has and the map lacks. An empty map, or a .vmap that is not there yet, gets all of it.
  MapExchange pull(VoxelMap& map);
  MapExchange pull_file(const std::filesystem::path& file);

  /// Has the server merge the map's updates into one now, and give back their room on its disk.
  MapCompaction compact();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

std::string to_json(const MapExchange& exchange);
std::string to_json(const MapCompaction& compaction);

}  // namespace vestige
