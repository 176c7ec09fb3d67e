// Scans from files to memory and to other files.
#include <numeric>

#include "host/base/outputs.h"
#include "host/io/cloud/three_dtk.h"
#include "host/pipeline/scan_set.h"
#include "vestige/error.h"

namespace vestige {
namespace {

ScanInfo info_of(pipeline::ScanSet& scans, const pipeline::ScanPoses& poses, const Job& job) {
  job.check_device();
  job.start("read scans");
  ScanInfo info;
  scans.for_each(poses, job, [&](std::size_t scan, const Cloud& cloud, const Pose& pose) {
    info.scans.push_back(scans.facts(scan));
    for (const Vector3& point_m : cloud.points_m) info.bounds_m.extend(pose * point_m);
  });
  info.warnings = scans.warnings;
  return info;
}

}  // namespace

std::string ScanFacts::label() const { return file.string() + (index ? "#" + std::to_string(*index) : ""); }

std::string ScanFacts::short_name() const {
  return !name.empty() ? name : file.stem().string() + (index ? "#" + std::to_string(*index) : "");
}

std::size_t ScanInfo::points() const {
  return std::transform_reduce(scans.begin(), scans.end(), std::size_t{0}, std::plus(),
                               std::mem_fn(&ScanFacts::points));
}

std::size_t ScanInfo::dropped_points() const {
  return std::transform_reduce(scans.begin(), scans.end(), std::size_t{0}, std::plus(),
                               std::mem_fn(&ScanFacts::dropped_points));
}

std::vector<Scan> read_scans(const ScanInput& input) {
  pipeline::ScanSet scans(input);
  std::vector<Scan> all(scans.size());
  for (std::size_t i = 0; i < scans.size(); ++i) {
    all[i].cloud = *scans.read(i);
    all[i].facts = scans.facts(i);
  }
  return all;
}

void write_cloud(const std::filesystem::path& file, const Cloud& cloud) {
  expect_extension(file, io::kWrittenCloudExtensions, "a cloud");
  geometry::check_cloud(cloud);
  Outputs outputs({});
  io::write_cloud(outputs.add_file(file), cloud);
  outputs.commit();
}

ScanInfo describe_scans(const ScanInput& input, const RunOptions& run) {
  const Job job(run);
  pipeline::ScanSet scans(input);
  return info_of(scans, scans.poses(), job);
}

ScanInfo convert_scans(const ScanInput& input, const std::filesystem::path& output,
                       const std::filesystem::path& poses_file, const RunOptions& run) {
  const Job job(run);
  const bool is_folder = !output.has_extension();
  if (!is_folder) expect_extension(output, io::kWrittenCloudExtensions, "the output, unless it is a 3DTK folder,");
  pipeline::ScanSet scans(input);
  const pipeline::ScanPoses poses = scans.poses(poses_file);
  ScanInfo info = info_of(scans, poses, job);
  std::vector<Path> entries;
  for (std::size_t scan = 0; scan < info.scans.size(); ++scan) {
    for (const char* extension : {".3d", ".pose", ".frames"}) entries.emplace_back(io::name_in_3dtk(scan, extension));
  }
  Outputs outputs(scans.files({poses_file}));
  job.start("write");
  const io::CloudLayout layout = scans.layout(poses);
  scans.write(*(is_folder ? io::three_dtk_writer(outputs.add_folder(output, entries), layout)
                          : io::cloud_writer(outputs.add_file(output), layout)),
              poses, job);
  outputs.commit();
  scans.warn_of_unread_fields();
  info.warnings = scans.warnings;
  return info;
}

}  // namespace vestige
