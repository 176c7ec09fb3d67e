#include "host/share/exchange.h"

#include <fmt/format.h>

#include <charconv>
#include <nlohmann/json.hpp>

#include "host/io/map/vmap.h"

namespace vestige::share {
namespace {

constexpr int kMostTries = 4;  // Meanwhile another robot may push the same measurements, or the server may compact.

constexpr const char* kEntangled =
    "this map has measurements of its own, and only a part of an update on the server, so the two cannot be added up; "
    "pull into a new file, and add to that";

template <class Read>
void read_answer(const std::string& text, Read read) {
  try {
    read(nlohmann::json::parse(text));
  } catch (const nlohmann::json::exception& error) {
    throw LinkError(std::string("the server's answer makes no sense: ") + error.what());
  }
}

MeasurementId id_from_hex(std::string text) {
  MeasurementId id{};
  text.resize(32);
  for (std::size_t i = 0; i < 2; ++i) std::from_chars(&text[16 * i], &text[16 * (i + 1)], id[i], 16);
  return id;
}

std::string digest_text(const std::set<MeasurementId>& ids) {
  MeasurementId digest{};
  for (const MeasurementId& id : ids) toggle(digest, id);
  return to_hex(digest);
}

}  // namespace

Exchange::Exchange(Connection& connection, const kernels::Backend& backend)
    : connection_(connection), backend_(backend) {
  connection_.sent_bytes = connection_.received_bytes = 0;
  const MapLink& link = connection_.link();
  bool is_registered = link.robot.empty();
  read_answer(connection_.request("GET", ""), [&](const nlohmann::json& json) {
    report_.revision = json.at("revision");
    server_measurements_ = json.at("measurements");
    max_body_bytes_ = json.at("max_body_bytes");
    if (!json.at("robots").contains(link.robot)) return;
    const nlohmann::json& robot = json.at("robots").at(link.robot);
    confirmed_revision_ = robot.at("revision");
    is_registered = robot.at("branch") == link.keeps_branch;
  });
  if (!is_registered) put_robot("");
}

void Exchange::put_robot(const std::string& more) {
  const MapLink& link = connection_.link();
  connection_.request("PUT", fmt::format("/robots/{}?branch={:d}{}", link.robot, link.keeps_branch, more));
}

std::vector<std::int64_t> Exchange::Listing::revisions(const std::set<MeasurementId>& ids, map::Overlap overlap) const {
  std::vector<std::int64_t> found;
  for (const auto& [revision, own] : updates) {
    if (map::overlap_of(own, ids) == overlap) found.push_back(revision);
  }
  return found;
}

std::set<MeasurementId> Exchange::Listing::ids_of(const std::vector<std::int64_t>& revisions) const {
  std::set<MeasurementId> ids;
  for (const std::int64_t revision : revisions) ids.insert(updates.at(revision).begin(), updates.at(revision).end());
  return ids;
}

Exchange::Listing Exchange::list_updates(std::int64_t after) {
  Listing listing;
  read_answer(connection_.request("GET", fmt::format("/updates?after={}", after)), [&](const nlohmann::json& json) {
    report_.revision = json.at("revision");
    listing.digest = json.at("digest");
    for (const nlohmann::json& update : json.at("updates")) {
      std::set<MeasurementId>& ids = listing.updates[update.at("revision")];
      for (const nlohmann::json& id : update.at("ids")) ids.insert(id_from_hex(id));
    }
  });
  return listing;
}

map::Tiles Exchange::download(const char* method, const std::string& route, const std::string& body) {
  return io::open_vmap(MappedFile::holding(connection_.request(method, route, body)), connection_.link().url, backend_);
}

std::vector<map::Tiles> Exchange::download(const std::vector<std::int64_t>& revisions) {
  if (connection_.link().keeps_branch && !revisions.empty())
    return {download("POST", "/difference", fmt::format("{}\n", fmt::join(revisions, "\n")))};
  std::vector<map::Tiles> maps(revisions.size());
  std::ranges::transform(revisions, maps.begin(),
                         [&](std::int64_t revision) { return download("GET", fmt::format("/updates/{}", revision)); });
  return maps;
}

void Exchange::push_measurements(const std::string& vmap) {
  if (vmap.size() > max_body_bytes_) {
    throw InputError(fmt::format(
        "the update has {} bytes, and the server takes {}; push it in parts, or raise the server's `max_body_bytes`",
        vmap.size(), max_body_bytes_));
  }
  read_answer(connection_.request("POST", "/updates", vmap), [&](const nlohmann::json& json) {
    report_.revision = json.at("revision");
    report_.measurements += json.at("new_measurements").get<std::uint64_t>();
  });
}

/// The sum of the server's updates that `local` holds, or null. Only those that `base` lacks are fetched.
map::Tiles Exchange::shared_part(const map::Tiles& local, map::Tiles base) {
  const std::set<MeasurementId>& held = local->header.measurements;
  if (base && map::overlap_of(base->header.measurements, held) != map::Overlap::all) base = nullptr;
  if (base &&
      list_updates(static_cast<std::int64_t>(report_.revision)).digest == digest_text(base->header.measurements))
    return base;
  const Listing listing = list_updates(0);
  // It may end within an update that the server has merged since, and is good for as much as the server has.
  std::vector<std::int64_t> covering =
      base ? listing.revisions(base->header.measurements, map::Overlap::all) : std::vector<std::int64_t>();
  std::ranges::copy(listing.revisions(held, map::Overlap::some), std::back_inserter(covering));
  if (base && map::overlap_of(base->header.measurements, listing.ids_of(covering)) != map::Overlap::all)
    base = nullptr;  // It is another server's.
  std::vector<std::int64_t> wanted = listing.revisions(held, map::Overlap::all);
  std::erase_if(wanted, [&](std::int64_t revision) {
    return base && map::overlap_of(listing.updates.at(revision), base->header.measurements) != map::Overlap::none;
  });
  std::vector<map::Tiles> parts = download(wanted);
  if (base) parts.push_back(base);
  return parts.empty() ? nullptr : map::signed_sum(parts);
}

void Exchange::push_branch(const map::Tiles& local, map::Tiles base) {
  for (int tries = 1;; ++tries) {
    try {
      base = shared_part(local, base);
      const map::Tiles news = base ? map::signed_sum({local}, {base}) : local;
      if (news->header.measurements.empty()) return;
      return push_measurements(io::encode_vmap(*news, backend_));
    } catch (const ConflictError&) {
      if (tries == kMostTries) throw InputError(kEntangled);
    } catch (const CompactedError&) {
      if (tries == kMostTries) throw;
    }
  }
}

std::vector<map::Tiles> Exchange::fetch_missing(map::Tiles& local) {
  for (int tries = 1;; ++tries) {
    try {
      map::Tiles kept = local;
      std::vector<map::Tiles> fetched = fetch_listed(kept);
      local = std::move(kept);
      return fetched;
    } catch (const CompactedError&) {
      if (tries == kMostTries) throw;
    }
  }
}

std::vector<map::Tiles> Exchange::fetch_listed(map::Tiles& local) {
  std::vector<map::Tiles> fetched;
  std::set<MeasurementId> held = local ? local->header.measurements : std::set<MeasurementId>();
  const std::size_t held_before = held.size();
  const auto take = [&](const std::vector<map::Tiles>& maps) {
    for (const map::Tiles& map : maps) held.insert(map->header.measurements.begin(), map->header.measurements.end());
    fetched.insert(fetched.end(), maps.begin(), maps.end());
  };
  std::int64_t after = confirmed_revision_;
  if (held.empty() && server_measurements_ > 0) {
    take({download("GET", "/map")});
    after = static_cast<std::int64_t>(report_.revision);
  }
  // The recent updates are enough if they make the digests agree. Otherwise the whole list decides.
  for (bool is_done = false; !is_done; after = 0) {
    const Listing listing = list_updates(after);
    if (listing.revisions(held, map::Overlap::some).empty()) {
      take(download(listing.revisions(held, map::Overlap::none)));
    } else {
      // A part of an update cannot be added, but the whole map can take the place of one that is all in it.
      const map::Tiles whole = download("GET", "/map");
      if (map::overlap_of(held, whole->header.measurements) != map::Overlap::all) throw InputError(kEntangled);
      local = nullptr;
      fetched.clear();
      take({whole});
    }
    is_done = after == 0 || digest_text(held) == listing.digest;
  }
  report_.measurements = held.size() - held_before;
  return fetched;
}

void Exchange::confirm() {
  if (!connection_.link().robot.empty() && static_cast<std::int64_t>(report_.revision) != confirmed_revision_)
    put_robot(fmt::format("&revision={}", report_.revision));
}

MapCompaction Exchange::compact() {
  MapCompaction result;
  read_answer(connection_.request("POST", "/compact"), [&](const nlohmann::json& json) {
    result = {json.at("merged_updates"), json.at("updates"), json.at("held_back_by")};
  });
  return result;
}

MapExchange Exchange::report() const {
  MapExchange result = report_;
  result.sent_bytes = connection_.sent_bytes;
  result.received_bytes = connection_.received_bytes;
  return result;
}

}  // namespace vestige::share

std::string vestige::to_json(const MapExchange& exchange) {
  return nlohmann::ordered_json{{"revision", exchange.revision},
                                {"measurements", exchange.measurements},
                                {"sent_bytes", exchange.sent_bytes},
                                {"received_bytes", exchange.received_bytes},
                                {"map_bytes", exchange.map_bytes}}
             .dump(2) +
         "\n";
}
