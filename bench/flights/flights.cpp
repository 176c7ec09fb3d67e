// Simulated flights that sense, map and replan, over many seeds. It prints a line for each, and their sum.
#include <fmt/format.h>

#include "host/io/mesh/mesh_file.h"
#include "host/scan/downsample.h"
#include "host/sim/cylinder.h"
#include "tests/support/changed_chapel.h"
#include "tests/support/unknown_worlds.h"

namespace vestige {
namespace {

struct Seeds {
  std::uint64_t first, end;
};

/// Prints what they have in common, and returns whether a drone touched anything.
bool tell(std::uint64_t seed, const std::string& own, const FlyReport& report) {
  const FlightTruth& truth = report.truth.value();
  fmt::print("seed {:3}: {}; {:.0f} s, {} detours, {:.2f} m from things, {:.2f} m from people {}\n", seed, own,
             report.duration_s, report.detours, truth.min_clearance_m, truth.min_walker_distance_m,
             fmt::join(report.shortfalls, "; "));
  std::fflush(stdout);
  return std::min({truth.min_clearance_m, truth.min_walker_distance_m, truth.min_separation_m / 2}) < Drone().radius_m;
}

void fly_chapel(Seeds seeds, std::optional<SimulatedSensor> sensor) {
  const test::ChangedChapel chapel;
  int contacts = 0, reachable = 0, taken = 0, intrusions = 0;
  for (std::uint64_t seed = seeds.first; seed < seeds.end; ++seed) {
    const auto [report, could, did] = test::fly_in(chapel, seed, sensor);
    contacts += tell(seed,
                     fmt::format("{} of {} reachable photos, {} of {} in all, gave way for {:.0f} s", did, could,
                                 report.photos.size(), report.photos_planned, report.gave_way_s),
                     report)
                    ? 1
                    : 0;
    reachable += could;
    taken += did;
    intrusions += report.truth.value().fov_intrusions;
  }
  fmt::print("{} flights with a contact; {} of {} reachable photos; the lamp came into view {} times\n", contacts,
             taken, reachable, intrusions);
}

void fly_worlds(Seeds seeds) {
  const std::vector<test::BoxWorld> worlds = test::paper_worlds();
  int contacts = 0, good = 0;
  for (std::uint64_t seed = seeds.first; seed < seeds.end; ++seed) {
    const test::BoxWorld& world = worlds[seed % worlds.size()];
    const auto [report, coverage, photos_if_known] = test::explore(world, seed);
    contacts += tell(seed,
                     fmt::format("{}, {:.1f}% in {} photos ({} if known)", world.name, 100 * coverage,
                                 report.photos.size(), photos_if_known),
                     report)
                    ? 1
                    : 0;
    good += coverage >= 0.95 && report.photos.size() <= photos_if_known + 1 ? 1 : 0;
  }
  fmt::print("{} flights with a contact; {} cover 95% with at most one photo more\n", contacts, good);
}

void fly_object(Seeds seeds, const std::string& mesh_file, double time_share) {
  const Mesh mesh = mesh_file.empty() ? sim::cylinder_scene() : io::read_mesh(mesh_file);
  const Bounds whole_m = scan::bounds_of(mesh.vertices_m);
  const Box box = mesh_file.empty() ? sim::cylinder_box() : Box{whole_m.center(), whole_m.sizes() * 1.005};
  int contacts = 0, good = 0;
  for (std::uint64_t seed = seeds.first; seed < seeds.end; ++seed) {
    const test::CoveredObject one = test::cover(mesh, box, mesh_file.empty(), {}, time_share, seed);
    contacts +=
        tell(seed,
             fmt::format(
                 "{:.1f}% of what the helix faces in {:.0f} s, and {:.1f}% of all; the helix {:.1f}% in {:.0f} s",
                 100 * one.completeness, one.model.flight_time_s, 100 * one.model.completeness,
                 100 * one.helix_completeness, one.helix.flight_time_s),
             one.report)
            ? 1
            : 0;
    good += one.completeness >= one.helix_completeness ? 1 : 0;
  }
  fmt::print("{} flights with a contact; {} are as complete as the helix\n", contacts, good);
}

int run(const std::vector<std::string>& words) {
  const auto word = [&](std::size_t i) { return i < words.size() ? words[i] : ""; };
  const Seeds seeds{std::strtoull(word(1).c_str(), nullptr, 10), word(2).empty() ? 100 : std::stoull(word(2))};
  if (word(0) == "chapel") {
    fly_chapel(seeds, word(3) == "depth" ? SimulatedSensor::depth : SimulatedSensor::lidar);
  } else if (word(0) == "worlds") {
    fly_worlds(seeds);
  } else if (word(0) == "object") {
    fly_object(seeds, word(4), word(3).empty() ? 0.7 : std::stod(word(3)));
  } else {
    std::fputs(
        "Give chapel [FIRST_SEED END [depth]], worlds [FIRST_SEED END], or object [FIRST_SEED END [TIME_SHARE "
        "[MESH]]]\n",
        stderr);
    return 2;
  }
  return 0;
}

}  // namespace
}  // namespace vestige

int main(int count, char** words) {
  try {
    return vestige::run({words + 1, words + count});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
