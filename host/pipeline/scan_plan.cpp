#include "host/pipeline/scan_plan.h"

#include "host/base/outputs.h"
#include "host/io/image/image_file.h"
#include "host/scan/downsample.h"
#include "host/scan/viewpoint.h"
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

FloorPlanReport draw_floor_plan(const ScanInput& input, const std::filesystem::path& picture,
                                const FloorPlanOptions& options, const RunOptions& run) {
  const Job job(run);
  job.check_device();
  expect_extension(picture, {".png", ".jpg", ".jpeg"}, "a floor plan");
  if (!(options.pixel_m >= 0)) throw InputError("`pixel_m` must be above 0");
  if (!(options.highest_m - options.lowest_m >= 1e-3)) throw InputError("`lowest_m` must be below the highest z");
  pipeline::ScanSet scans(input);
  const pipeline::ScanPoses poses = scans.poses(options.poses);
  Outputs outputs(scans.files({options.poses}));
  const Path staged = outputs.add_file(picture);
  job.start("read scans");
  pipeline::PlanOutline outline(scans.size());
  scans.for_each(poses, job, [&](std::size_t scan, const Cloud& cloud, const Pose& /*pose*/) {
    outline.add(scan, cloud.points_m, scan::find_scanner(cloud.points_m));
  });
  job.start("draw");
  scan::FloorPlan plan = outline.plan(poses, options.pixel_m);
  std::size_t drawn = 0;
  scans.for_each(poses, job, [&](std::size_t /*scan*/, const Cloud& cloud, const Pose& pose) {
    drawn += plan.add(cloud.points_m, pose, options.lowest_m, options.highest_m);
  });
  if (drawn == 0)
    throw InputError("no point lies between `lowest_m` and the highest z; 'scan info' shows the range of z");
  const Image image = plan.render({});
  io::write_picture(staged, image);
  outputs.commit();
  return {image.shape.width, image.shape.height, plan.pixel_m(), plan.top_left_m(), scans.warnings};
}

}  // namespace vestige
