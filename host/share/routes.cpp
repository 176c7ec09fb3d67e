#include "host/share/routes.h"

#include <nlohmann/json.hpp>

#include "host/base/text.h"

namespace vestige::share {
namespace {

using Json = nlohmann::json;

Answer answer_of(const Json& json) { return {json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n"}; }

std::string valid_name(std::string_view name) {
  if (std::string fault = fault_of_name(std::string(name)); !fault.empty())
    throw Refusal{kBadRequest, std::move(fault)};
  return std::string(name);
}

std::int64_t revision_in(std::string_view text) {
  const std::optional<std::size_t> number = parse_count(text);
  if (!number || *number > INT64_MAX)
    throw Refusal{kBadRequest, "a revision is a whole number, not " + in_quotes(text)};
  return static_cast<std::int64_t>(*number);
}

std::optional<std::int64_t> revision_in(const Request& request, const char* key) {
  const auto found = request.query.find(key);
  return found == request.query.end() ? std::nullopt : std::optional(revision_in(found->second));
}

Json map_json(const MapFacts& facts) {
  return {{"revision", facts.revision},
          {"voxel_m", facts.revision > 0 ? Json(facts.voxel_m) : Json()},
          {"measurements", facts.measurements},
          {"digest", to_hex(facts.digest)}};
}

Answer describe(const MapFacts& facts, const MapServerOptions& options) {
  Json json = map_json(facts);
  Json& robots = json["robots"] = Json::object();
  for (const RobotFacts& robot : facts.robots)
    robots[robot.name] = {{"branch", robot.keeps_branch}, {"revision", robot.revision}};
  json["max_body_bytes"] = options.max_body_bytes;
  json["max_unpacked_bytes"] = options.max_unpacked_bytes;
  return answer_of(json);
}

Answer list_updates(const MapFacts& facts) {
  Json json = map_json(facts);
  Json& updates = json["updates"] = Json::array();
  for (const UpdateFacts& update : facts.updates) {
    std::vector<std::string> ids(update.ids.size());
    std::ranges::transform(update.ids, ids.begin(), to_hex);
    updates.push_back({{"revision", update.revision}, {"ids", ids}, {"bytes", update.bytes}});
  }
  return answer_of(json);
}

std::vector<std::int64_t> revisions_in(std::string_view body) {
  std::vector<std::int64_t> revisions;
  for (Lines lines(body); const auto line = lines.next();) {
    if (line->empty()) continue;
    const std::int64_t revision = revision_in(*line);
    if (!revisions.empty() && revision <= revisions.back()) throw Refusal{kBadRequest, "the revisions must rise"};
    revisions.push_back(revision);
  }
  if (revisions.empty()) throw Refusal{kBadRequest, "the body must list revisions, one on each line"};
  return revisions;
}

}  // namespace

Answer answer(Request request, Store& store, const MapServerOptions& options) {
  constexpr std::string_view kPrefix = "/v1/maps";
  const auto unknown = [&] {
    return Refusal{kNotFound, "there is no route " + request.method + " " + in_quotes(request.path)};
  };
  if (request.method == "GET" && request.path == kPrefix) return answer_of({{"maps", store.names()}});
  const std::vector<std::string_view> parts = split(request.path, "/");
  if (!request.path.starts_with(kPrefix) || parts.size() < 3 || parts[1] != "maps") throw unknown();
  const std::string map = valid_name(parts[2]);
  const auto is = [&](std::string_view method, std::string_view part, std::size_t count = 4) {
    return request.method == method && parts.size() == count && (count == 3 || parts[3] == part);
  };
  if (is("GET", "", 3)) return describe(store.facts(map, INT64_MAX), options);
  if (is("GET", "map")) return {store.whole(map), kMapType};
  if (is("GET", "updates")) return list_updates(store.facts(map, revision_in(request, "after").value_or(0)));
  if (is("GET", "updates", 5)) return {store.update(map, revision_in(parts[4])), kMapType};
  if (is("POST", "difference")) return {store.sum_of(map, revisions_in(request.body)), kMapType};
  if (is("POST", "updates")) {
    const Store::Pushed pushed = store.push(map, std::move(request.body));
    return answer_of({{"revision", pushed.revision}, {"new_measurements", pushed.new_measurements}});
  }
  if (is("POST", "compact")) {
    const MapCompaction compaction = store.compact(map, 0, 2);
    store.shrink();
    return {to_json(compaction)};
  }
  if (is("PUT", "robots", 5)) {
    store.set_robot(map, valid_name(parts[4]), request.query["branch"] == "1", revision_in(request, "revision"));
  } else if (is("DELETE", "robots", 5)) {
    store.remove_robot(map, valid_name(parts[4]));
  } else {
    throw unknown();
  }
  return answer_of(Json::object());
}

Answer error_answer(const std::string& message) { return answer_of({{"error", message}}); }

}  // namespace vestige::share

std::string vestige::to_json(const MapCompaction& compaction) {
  return nlohmann::ordered_json{{"merged_updates", compaction.merged_updates},
                                {"updates", compaction.updates},
                                {"held_back_by", compaction.held_back_by}}
             .dump(2) +
         "\n";
}
