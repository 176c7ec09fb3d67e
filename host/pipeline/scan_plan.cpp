#include "host/pipeline/scan_plan.h"

#include "host/base/outputs.h"
#include "host/geometry/cloud.h"
#include "host/io/image/image_file.h"
#include "host/map/voxelize.h"
#include "host/pipeline/read_site.h"
#include "host/scan/downsample.h"
#include "host/scan/elevations.h"
#include "host/scan/viewpoint.h"
#include "host/site/geometry.h"
#include "vestige/error.h"

namespace vestige {

void pipeline::PlanOutline::add(std::size_t scan, const std::vector<Vector3>& points_m,
                                const std::optional<Vector3>& scanner_m) {
  constexpr std::size_t kOutlinePoints = 5000;
  samples_m_[scan] = scan::sample_of(points_m, kOutlinePoints);
  scanners_m_[scan] = scanner_m;
}

scan::FloorPlan pipeline::PlanOutline::plan(const ScanPoses& poses, double pixel_m) const {
  std::vector<Vector3> sample_m;
  std::vector<std::optional<Vector3>> stations_m(poses.size());
  for (std::size_t scan = 0; scan < poses.size(); ++scan) {
    const std::optional<Pose>& pose = poses[scan];
    if (!pose || samples_m_[scan].empty()) continue;
    for (const Vector3& point_m : samples_m_[scan]) sample_m.push_back(*pose * point_m);
    // Links need two ends, so among several scans one without a known scanner is marked at its middle.
    if (scanners_m_[scan] || poses.size() > 1)
      stations_m[scan] = *pose * scanners_m_[scan].value_or(scan::middle_of(samples_m_[scan]));
  }
  if (sample_m.empty()) throw InputError("the placed scans hold no point");
  return {sample_m, stations_m, pixel_m};
}

namespace {

using PointsVisitor = std::function<void(const std::vector<Vector3>& points_m, const Pose& pose)>;

/// A site as points, which come a part at a time.
struct DrawnSite {
  scan::FloorPlan plan;  ///< Still without points.
  double spacing_m;      ///< Of a mesh's or a map's points.
  std::function<void(const PointsVisitor&)> for_each_part;
  std::vector<Path> files;
  std::vector<std::string> warnings;
};

DrawnSite drawn_scans(const ScanInput& input, const FloorPlanOptions& options, const Job& job) {
  if (options.mesh.y_is_up || options.mesh.unit_m != 1)
    throw InputError("`mesh.y_is_up` and `mesh.unit_m` are only for a mesh");
  const auto scans = std::make_shared<pipeline::ScanSet>(input);
  const pipeline::ScanPoses poses = scans->poses(options.poses);
  pipeline::PlanOutline outline(scans->size());
  scans->for_each(poses, job, [&](std::size_t scan, const Cloud& cloud, const Pose& /*pose*/) {
    outline.add(scan, cloud.points_m, scan::find_scanner(cloud.points_m));
  });
  const auto for_each_part = [scans, poses, &job](const PointsVisitor& visit) {
    scans->for_each(poses, job,
                    [&](std::size_t /*scan*/, const Cloud& cloud, const Pose& pose) { visit(cloud.points_m, pose); });
  };
  return {outline.plan(poses, options.pixel_m), 0, for_each_part, scans->files({options.poses}), scans->warnings};
}

DrawnSite drawn_mesh_or_map(const SiteSource& source, double pixel_m, const Job& job) {
  constexpr double kMeshPoints = 3e6;
  const Site stored = pipeline::read_site(source, job).site;
  const site::Geometry& site = stored.geometry();
  const auto points_m = std::make_shared<std::vector<Vector3>>();
  double spacing_m = 0;
  if (site.kind == SiteKind::mesh) {
    spacing_m = std::max(std::sqrt(map::area_m2(site.mesh) / kMeshPoints), site.bounds_m.diagonal().norm() / 1e4);
    if (!(spacing_m > 0)) fail(source.files.front(), "has no extent");
    const Vector3 middle_m = site.bounds_m.center();
    for (const Surfel& surfel : site::surfels_of(geometry::relative_to(middle_m, site.mesh), spacing_m))
      points_m->emplace_back(surfel.position_m + middle_m);
  } else {
    spacing_m = site.tiles->header.voxel_m;
    map::for_each_tile(*site.tiles, [&](const map::Tile& tile) {
      tile.for_each([&](const VoxelIndex& voxel, const Evidence& evidence, const Appearance& /*appearance*/) {
        if (evidence.has_return()) points_m->push_back(map::center_of(voxel, spacing_m));
      });
    });
  }
  if (points_m->empty()) fail(source.files.front(), "has no surface to draw");
  return {{scan::sample_of(*points_m, 50'000), {}, pixel_m},
          spacing_m,
          [points_m](const PointsVisitor& visit) { visit(*points_m, Pose::Identity()); },
          source.files,
          site.warnings};
}

}  // namespace

FloorPlanReport draw_floor_plan(const ScanInput& input, const std::filesystem::path& picture,
                                const FloorPlanOptions& options, const RunOptions& run) {
  const Job job(run);
  job.check_device();
  expect_extension(picture, {".png", ".jpg", ".jpeg"}, "a floor plan");
  if (!(options.pixel_m >= 0)) throw InputError("`pixel_m` must be above 0");
  if (!(options.highest_m - options.lowest_m >= 1e-3)) throw InputError("`lowest_m` must be below the highest z");
  job.start("read site");
  const SiteSource source{.files = input.paths, .mesh = options.mesh};
  const bool is_scans =
      input.paths.size() != 1 || !options.poses.empty() || pipeline::kind_of(source) == SiteKind::clouds;
  DrawnSite site = is_scans ? drawn_scans(input, options, job) : drawn_mesh_or_map(source, options.pixel_m, job);
  Outputs outputs(site.files);
  const Path sides = Path(picture).replace_extension(".elevations" + picture.extension().string());
  const std::array staged = {outputs.add_file(picture), outputs.add_file(sides)};
  job.start("draw");
  scan::Elevations elevations(site.plan.content_m());
  std::size_t drawn = 0;
  site.for_each_part([&](const std::vector<Vector3>& points_m, const Pose& pose) {
    drawn += site.plan.add(points_m, pose, options.lowest_m, options.highest_m, site.spacing_m);
    elevations.add(points_m, pose, site.spacing_m);
  });
  if (drawn == 0)
    throw InputError("no point lies between `lowest_m` and the highest z; 'scan info' shows the range of z");
  const Image image = site.plan.render({});
  io::write_picture(staged[0], image);
  io::write_picture(staged[1], elevations.render());
  outputs.commit();
  return {image.shape.width, image.shape.height, site.plan.pixel_m(), site.plan.top_left_m(), site.warnings, sides};
}

}  // namespace vestige
