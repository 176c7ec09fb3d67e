#include "host/pipeline/read_site.h"

#include "host/io/map/map_file.h"
#include "host/io/map/octomap_file.h"
#include "host/io/map/vmap.h"
#include "host/io/mesh/mesh_file.h"
#include "host/io/mesh/ply_mesh.h"
#include "host/site/geometry.h"

namespace vestige {
namespace pipeline {
namespace {

SiteKind kind_of_file(const Path& file) {
  if (std::filesystem::is_directory(file)) return SiteKind::clouds;
  const MappedFile contents(file);
  const std::string extension = extension_of(file);
  if (extension == ".vmap" || extension == ".bt" || extension == ".ot" ||
      std::ranges::any_of(std::array<std::string_view, 3>{io::kVmapMagic, io::kBtMagic, io::kOtMagic},
                          [&](std::string_view magic) { return contents.bytes().starts_with(magic); }))
    return SiteKind::map;
  const bool is_mesh = extension == ".obj" || extension == ".stl" || (extension == ".ply" && io::ply_has_faces(file));
  return is_mesh ? SiteKind::mesh : SiteKind::clouds;
}

}  // namespace

SiteKind kind_of(const SiteSource& source) {
  if (source.files.empty()) throw InputError("a site is needed: a map, a mesh or clouds");
  for (const Path& file : source.files) {
    if ((source.files.size() > 1 || !source.poses.empty()) && kind_of_file(file) != SiteKind::clouds)
      fail(file, "a map or a mesh must be the whole site, and takes no `poses`");
  }
  return kind_of_file(source.files.front());
}

StoredSite read_site_as(SiteKind kind, const SiteSource& source, const Job& job) {
  const Path& first = source.files.front();
  const SiteOptions options{source.voxel_m, source.mesh};
  if (kind == SiteKind::mesh) return {site::site_of_mesh(io::read_mesh(first), options, first), source.files};
  if (source.mesh.y_is_up || source.mesh.unit_m != 1)
    fail(first, "is no mesh; `mesh.y_is_up` and `mesh.unit_m` are only for one");
  if (kind == SiteKind::map)
    return {site::site_of_tiles(io::open_map(first, job.backend()), first, job.context()), source.files};
  const auto scans = std::make_shared<ScanSet>(ScanInput{source.files});
  const ScanPoses poses = scans->poses(source.poses);
  if (std::ranges::none_of(poses, &std::optional<Pose>::has_value))
    fail(source.poses, "gives none of the clouds a pose");
  return {site_of_scans(scans, poses, options, job), scans->files({source.poses})};
}

Site site_of_scans(const std::shared_ptr<ScanSet>& scans, const ScanPoses& poses, const SiteOptions& options,
                   const Job& job) {
  const CloudSource clouds(scans->labels(), [scans](std::size_t scan) { return scans->read(scan); });
  const std::shared_ptr<site::Geometry> site = site::geometry_of_scans(clouds, poses, options, job);
  site->warnings.insert(site->warnings.begin(), scans->warnings.begin(), scans->warnings.end());
  return Site(site);
}

SiteSource site_for(const SiteSource& of_plan, const std::optional<SiteSource>& other, bool assumes_free,
                    bool is_room) {
  SiteSource site = other.value_or(of_plan);
  if (!site.beam_gap_m) site.beam_gap_m = of_plan.beam_gap_m;
  site.assumes_free = site.assumes_free || of_plan.assumes_free || assumes_free;
  site.mesh.is_room = site.mesh.is_room || of_plan.mesh.is_room || is_room;
  return site;
}

}  // namespace pipeline

Site read_site(const SiteSource& source, const Context& context) {
  return pipeline::read_site(source, Job(context)).site;
}

}  // namespace vestige
