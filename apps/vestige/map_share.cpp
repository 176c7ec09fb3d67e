// The map server and its client.
#include <fmt/core.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "apps/vestige/command.h"
#include "host/base/text.h"
#include "vestige/map_server.h"

namespace vestige::app {
namespace {

Argument token_argument() {
  return {"--token-file", "FILE", "Holds the token (default: the variable VESTIGE_MAP_TOKEN)", Need::optional};
}

/// Never an argument, which every user of the machine could read.
std::string token_of(const Values& values) {
  if (!values.has("--token-file")) {
    const char* token = std::getenv("VESTIGE_MAP_TOKEN");
    return token != nullptr ? token : "";
  }
  const std::string text = read_text(values.text("--token-file"));
  const std::string_view token = trim(text, " \t\n");
  if (token.empty()) fail(values.text("--token-file"), "is empty");
  return std::string(token);
}

ExitCode run_serve(const Values& values, const CommonFlags& flags) {
  MapServerOptions options{.store = values.text("--store"), .token = token_of(values), .device = flags.device};
  if (values.has("--address")) options.address = values.text("--address");
  if (values.has("--port")) options.port = values.whole_numbers("--port", "N")[0];
  options.max_body_bytes = values.bytes("--max-body-mb", options.max_body_bytes);
  options.max_unpacked_bytes = values.bytes("--max-unpacked-mb", options.max_unpacked_bytes);
  options.certificate = values.text("--certificate");
  options.private_key = values.text("--private-key");
  options.patience_s = values.number("--patience-s", options.patience_s);
  options.least_bytes_per_s = values.number("--least-bytes-per-s", options.least_bytes_per_s);
  if (values.has("--kept-updates")) options.kept_updates = values.whole_numbers("--kept-updates", "N")[0];
  // A handler, not a mask: libraries have started threads by now, and any of them may get the signal.
  static std::array<int, 2> ends{};
  if (::pipe(ends.data()) != 0) throw Error("cannot make a pipe");
  const MapServer server(options);
  for (const int number : {SIGINT, SIGTERM}) {
    std::signal(number, [](int received) {
      std::signal(received, SIG_DFL);
      ::close(std::exchange(ends[1], -1));
    });
  }
  print_result({}, nlohmann::json{{"url", server.url()}}.dump() + "\n", "serving on " + server.url(), flags);
  std::fflush(stdout);
  for (char byte = 0; ::read(ends[0], &byte, 1) != 0;) {
  }
  return kDone;
}

std::vector<Argument> with_link_arguments(std::vector<Argument> others) {
  return joined(joined(std::move(others), map_link_arguments()),
                {{"--branch", "NAME", "Register as a large robot, which keeps a branch and exchanges differences",
                  Need::optional}});
}

MapClient client_of(const Values& values, const CommonFlags& flags) {
  MapLink link = map_link(values, flags);
  link.keeps_branch = values.has("--branch");
  if (link.keeps_branch && values.has("--robot")) throw InputError("give --robot or --branch, not both");
  if (link.keeps_branch) link.robot = values.text("--branch");
  return MapClient(link);
}

ExitCode run_push(const Values& values, const CommonFlags& flags) {
  MapClient client = client_of(values, flags);
  MapExchange all;
  for (const std::string& file : values.all("FILE")) {
    const MapExchange one = client.push_file(file);
    all = {one.revision, all.measurements + one.measurements, all.sent_bytes + one.sent_bytes,
           all.received_bytes + one.received_bytes, all.map_bytes + one.map_bytes};
  }
  return print_result({}, to_json(all),
                      fmt::format("revision {}: {} new measurements; sent {} bytes for a map of {}", all.revision,
                                  all.measurements, all.sent_bytes, all.map_bytes),
                      flags);
}

ExitCode run_pull(const Values& values, const CommonFlags& flags) {
  const MapExchange got = client_of(values, flags).pull_file(values.text("FILE"));
  const std::vector<std::string> shortfalls = {"nothing has been pushed to that map yet, so no file is written"};
  return print_result({}, to_json(got),
                      fmt::format("revision {}: {} new measurements; received {} bytes for a map of {}", got.revision,
                                  got.measurements, got.received_bytes, got.map_bytes),
                      flags, got.map_bytes == 0 ? shortfalls : std::vector<std::string>());
}

ExitCode run_leave(const Values& values, const CommonFlags& flags) {
  client_of(values, flags).leave();
  return print_result({}, "{}\n", "left; what it pushed stays in the map", flags);
}

ExitCode run_compact(const Values& values, const CommonFlags& flags) {
  const MapCompaction done = client_of(values, flags).compact();
  std::vector<std::string> warnings;
  if (!done.held_back_by.empty())
    warnings.push_back(
        fmt::format("the branch {} has not pulled the newest updates, so those stay apart until it pulls or leaves",
                    printable(done.held_back_by)));
  return print_result(warnings, to_json(done),
                      fmt::format("{} updates merged; the map now has {}", done.merged_updates, done.updates), flags);
}

}  // namespace

std::vector<Argument> map_link_arguments() {
  return {
      {"--server", "URL", "Default: http://127.0.0.1:8642", Need::optional},
      {"--map", "NAME", "The map on the server (default: site)", Need::optional},
      {"--robot", "NAME", "Register as a small robot, which exchanges measurements", Need::optional},
      {"--retry-s", "S", "How long to keep trying each request (default: 60)", Need::optional},
      {"--ca-file", "FILE", "The certificate that signed an HTTPS server's (default: the system's)", Need::optional},
      token_argument()};
}

MapLink map_link(const Values& values, const CommonFlags& flags) {
  MapLink link{.token = token_of(values),
               .robot = values.text("--robot"),
               .device = flags.device,
               .ca_file = values.text("--ca-file")};
  if (values.has("--server")) link.url = values.text("--server");
  if (values.has("--map")) link.map = values.text("--map");
  link.retry_s = values.number("--retry-s", link.retry_s);
  return link;
}

Command map_serve_command() {
  return {"map serve",
          "Keep maps for robots to push to and pull from",
          "vestige map serve --store maps",
          {{"--store", "DIR", "Where the maps are kept"},
           {"--address", "IP", "To listen on (default: 127.0.0.1). Any but loopback needs a token", Need::optional},
           {"--port", "N", "Default: 8642; 0 takes any that is free", Need::optional},
           token_argument(),
           {"--max-body-mb", "MB", "Of one push (default: 256)", Need::optional},
           {"--max-unpacked-mb", "MB", "Of what one push unpacks to (default: 8192)", Need::optional},
           {"--certificate", "FILE", "For HTTPS, in PEM", Need::optional},
           {"--private-key", "FILE", "The certificate's key, in PEM", Need::optional},
           {"--patience-s", "S", "For a header, and for a body that falls behind (default: 20)", Need::optional},
           {"--least-bytes-per-s", "N", "The rate that a body must keep (default: 1000)", Need::optional},
           {"--kept-updates", "N", "Older ones are merged; 0 keeps all (default: 100)", Need::optional}},
          run_serve};
}

Command map_push_command() {
  return {"map push", "Send measurements to the server", "vestige map push hall.vmap --robot rover",
          with_link_arguments(
              {{"FILE", "FILE", "New measurements, or with --branch the robot's whole map", Need::several}}),
          run_push};
}

Command map_pull_command() {
  return {"map pull", "Add to a map what the server has and it lacks", "vestige map pull site.vmap --robot rover",
          with_link_arguments({{"FILE", "FILE", "A .vmap; if it is not there, it gets the whole map"}}), run_pull};
}

Command map_compact_command() {
  return {"map compact", "Have the server merge a map's updates, to free its disk", "vestige map compact --map site",
          with_link_arguments({}), run_compact};
}

Command map_leave_command() {
  return {"map leave", "Take a robot off the server's list", "vestige map leave --robot rover", with_link_arguments({}),
          run_leave};
}

}  // namespace vestige::app
