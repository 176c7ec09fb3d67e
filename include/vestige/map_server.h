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

 private:
  struct State;
  std::shared_ptr<State> state_;
};

std::string to_json(const MapExchange& exchange);

}  // namespace vestige
