#include "host/base/kept_file.h"
#include "host/io/map/map_file.h"
#include "host/io/map/vmap.h"
#include "host/map/algebra.h"
#include "host/share/exchange.h"
#include "kernels/backends/choose.h"

namespace vestige {

struct MapClient::State {
  share::Connection connection;
  kernels::Backend backend;
  std::string base_vmap;  // Of a branch in memory.

  [[nodiscard]] bool keeps_branch() const { return connection.link().keeps_branch; }

  [[nodiscard]] map::Tiles open(const std::string& vmap) const {
    return vmap.empty() ? nullptr : io::open_vmap(MappedFile::holding(vmap), "the map", backend);
  }

  /// A base only saves traffic, so one that is damaged is passed over.
  [[nodiscard]] map::Tiles open_base(const KeptFile& file) const {
    try {
      map::Tiles base = io::open_map(file.path(), backend);
      map::totals_of(*base);
      return base;
    } catch (const InputError&) {
      return nullptr;
    }
  }

  void store(const KeptFile& file, const map::TileSource& map) const {
    file.replace([&](const Path& temporary) { io::write_vmap(map, io::file_sink(temporary), backend); });
  }
};

namespace {

Path base_file_of(const Path& file) { return Path(file) += ".base"; }

map::Tiles with(const map::Tiles& map, std::vector<map::Tiles> more) {
  if (map && !map->header.measurements.empty()) more.push_back(map);
  return map::signed_sum(more);
}

/// A base that has any of what `local` lacked was not its own.
map::Tiles advanced(const map::Tiles& base, const map::Tiles& local, const std::vector<map::Tiles>& fetched) {
  const bool is_its_own =
      base && local && map::overlap_of(base->header.measurements, local->header.measurements) == map::Overlap::all;
  return with(is_its_own ? base : nullptr, fetched);
}

MapExchange with_size(MapExchange report, std::uint64_t map_bytes) {
  report.map_bytes = map_bytes;
  return report;
}

}  // namespace

MapClient::MapClient(const MapLink& link)
    : state_(std::make_shared<State>(State{share::Connection(link), kernels::choose_backend(link.device).backend})) {}

void MapClient::join() {
  if (state_->connection.link().robot.empty()) throw InputError("only a robot with a name can join");
  const share::Exchange exchange(state_->connection, state_->backend);
}

void MapClient::leave() {
  const std::string& robot = state_->connection.link().robot;
  if (robot.empty()) throw InputError("only a robot with a name can leave: give `robot` or `keeps_branch`");
  state_->connection.request("DELETE", "/robots/" + robot);
}

MapCompaction MapClient::compact() { return share::Exchange(state_->connection, state_->backend).compact(); }

MapExchange MapClient::push(const VoxelMap& map) {
  const std::string vmap = io::encode_vmap(*map::tiles_of(map), state_->backend);
  share::Exchange exchange(state_->connection, state_->backend);
  if (state_->keeps_branch()) {
    exchange.push_branch(state_->open(vmap), state_->open(state_->base_vmap));
    state_->base_vmap = vmap;
  } else {
    exchange.push_measurements(vmap);
  }
  return with_size(exchange.report(), vmap.size());
}

MapExchange MapClient::push_file(const std::filesystem::path& file) {
  const MappedFile contents(file);
  const bool is_vmap = io::map_format_of(contents, file) == "vmap";
  const map::Tiles local =
      is_vmap ? io::open_vmap(contents, file, state_->backend) : io::open_map(file, state_->backend);
  const std::string vmap = is_vmap ? std::string(contents.bytes()) : io::encode_vmap(*local, state_->backend);
  share::Exchange exchange(state_->connection, state_->backend);
  if (state_->keeps_branch()) {
    const KeptFile base(base_file_of(file));
    exchange.push_branch(local, state_->open_base(base));
    base.replace([&](const Path& temporary) { write_file(temporary, vmap); });
  } else {
    map::totals_of(*local);  // So that damage is blamed on the file.
    exchange.push_measurements(vmap);
  }
  return with_size(exchange.report(), vmap.size());
}

MapExchange MapClient::pull(VoxelMap& map) {
  share::Exchange exchange(state_->connection, state_->backend);
  map::Tiles local = io::listed_tiles_of(map);
  const std::vector<map::Tiles> fetched = exchange.fetch_missing(local);
  if (!fetched.empty()) {
    if (state_->keeps_branch())
      state_->base_vmap = io::encode_vmap(*advanced(state_->open(state_->base_vmap), local, fetched), state_->backend);
    map = map::load_whole(*with(local, fetched));
  }
  exchange.confirm();
  return exchange.report();
}

MapExchange MapClient::pull_file(const std::filesystem::path& file) {
  if (extension_of(file) != ".vmap") fail(file, "the name of a map that is pulled into must end in .vmap");
  const KeptFile kept(file);
  map::Tiles local = kept.exists() ? io::open_map(file, state_->backend) : nullptr;
  share::Exchange exchange(state_->connection, state_->backend);
  const std::vector<map::Tiles> fetched = exchange.fetch_missing(local);
  if (!fetched.empty()) state_->store(kept, *with(local, fetched));
  if (!fetched.empty() && state_->keeps_branch()) {
    const KeptFile base(base_file_of(file));
    state_->store(base, *advanced(state_->open_base(base), local, fetched));
  }
  exchange.confirm();
  return with_size(exchange.report(), kept.exists() ? std::filesystem::file_size(file) : 0);
}

}  // namespace vestige
