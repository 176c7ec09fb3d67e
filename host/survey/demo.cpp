#include <fmt/core.h>

#include "host/base/job.h"
#include "host/base/own_files.h"
#include "host/io/cloud/cloud_writer.h"
#include "host/io/mesh/ply_mesh.h"
#include "host/sim/chapel.h"
#include "host/sim/scanner.h"
#include "kernels/backends/choose.h"
#include "kernels/runtime/parallel.h"
#include "vestige/survey.h"

namespace vestige {
namespace {

constexpr std::string_view kFirstLine = "# Made by `vestige demo`, which replaces this file while this line is here.\n";

std::string site_yaml(const Box& relief) {
  return fmt::format(R"({}site:
  name: Demo chapel (generated, with simulated scans)
  scans: demo-site/scans
simulator:
  mesh: demo-site/chapel.ply  # The truth that the drones fly in. Planning sees only the scans.
targets:
  - name: relief
    box: {{center: [{:.2f}, {:.2f}, {:.2f}], size: [{}, {}, {}], yaw_deg: {:.0f}}}
    capture: [photo, rti]
)",
                     kFirstLine, relief.center_m.x(), relief.center_m.y(), relief.center_m.z(), relief.size_m.x(),
                     relief.size_m.y(), relief.size_m.z(), degrees(relief.yaw_rad));
}

void write_demo_site(const Path& folder, std::uint64_t seed) {
  std::error_code ignored;
  if (std::filesystem::exists(folder / "site.yaml", ignored) &&
      !MappedFile(folder / "site.yaml").bytes().starts_with(kFirstLine)) {
    fail(folder / "site.yaml", "is not the demo's, and the demo would replace it; choose another output folder");
  }
  const StagedFolder output(folder);
  sim::Chapel chapel = sim::make_chapel();
  write_file(output.path_for("site.yaml"), site_yaml(chapel.relief));
  io::write_ply_mesh(output.path_for("demo-site/chapel.ply"), chapel.mesh);
  const geometry::World world(std::move(chapel.mesh), 0);
  for (std::size_t i = 0; i < chapel.world_from_stations.size(); ++i) {
    io::write_cloud(output.path_for(fmt::format("demo-site/scans/station{}.pcd", i)),
                    sim::scan_from(world, chapel.world_from_stations[i], {.seed = seed * 100 + i}));
  }
  commit_own_files({{&output, {"demo-site", "site.yaml"}}});
}

}  // namespace

SurveyReport run_demo(const std::filesystem::path& output_folder, const RunOptions& options) {
  const Job job(options);
  job.check_device();  // Fails before anything is written.
  job.start("make and scan the chapel");
  write_demo_site(output_folder, options.seed);
  return run_survey(output_folder / "site.yaml", output_folder, options);
}

}  // namespace vestige
