#include "host/io/cloud/cloud_file.h"

#include <algorithm>

#include "host/io/cloud/cloud_endings.h"
#include "host/io/cloud/e57.h"
#include "host/io/cloud/kitti_sweep.h"
#include "host/io/cloud/las.h"
#include "host/io/cloud/pcd.h"
#include "host/io/cloud/ply.h"
#include "host/io/cloud/ptx.h"
#include "host/io/cloud/three_dtk.h"
#include "host/io/cloud/xyz.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

/// Binary formats are known by their first bytes, whatever their names.
std::string format_of(const Path& file) {
  const MappedFile contents(file);
  const std::string_view bytes = contents.bytes();
  if (bytes.empty()) fail(file, "is empty; copy or export it again");
  if (bytes.starts_with("ASTM-E57")) return "E57";
  if (bytes.starts_with("LASF")) return "LAS";
  if (bytes.starts_with("ply\n") || bytes.starts_with("ply\r")) return "PLY";
  if (bytes.starts_with("# .PCD")) return "PCD";
  const auto found = std::ranges::find(kEndings, extension_of(file), &Ending::extension);
  if (found == kEndings.end()) {
    fail(file,
         "scans are read from .e57, .las, .laz, .ply, .pcd, .ptx, .pts, .xyz, .csv, .txt, .bin and .3d files; convert "
         "or rename this one");
  }
  return std::string(found->format);
}

std::vector<ScanEntry> open_as(const std::string& format, const Path& file, const TextOptions& text) {
  if (format == "E57") return open_e57(file);
  if (format == "PTX") return open_ptx(file);
  if (format == "3DTK") return {open_3dtk(file, text.columns)};
  if (format == "LAS") return {open_las(file)};
  return {{.read = [=](Detail detail) {
    if (format == "PCD") return read_pcd(file, detail);
    if (format == "PLY") return read_ply_cloud(file, detail);
    return format == "KITTI" ? read_kitti_sweep(file) : read_xyz(file, text, detail);
  }}};
}

}  // namespace

std::size_t CloudFile::erase_points(const std::function<bool(std::size_t point)>& is_unwanted) {
  std::vector<bool> goes(cloud.points_m.size());
  for (std::size_t i = 0; i < goes.size(); ++i) goes[i] = is_unwanted(i);
  for (PointField& field : fields) {
    const std::size_t bytes = size_of(field.type);
    std::size_t kept = 0;
    for (std::size_t i = 0; i < goes.size(); ++i) {
      if (!goes[i]) std::memmove(&field.bytes[bytes * kept++], &field.bytes[bytes * i], bytes);
    }
    field.bytes.resize(bytes * kept);
  }
  return geometry::erase_points(cloud, [&](std::size_t i) { return goes[i]; });
}

std::vector<ScanEntry> open_scans(const Path& file_or_folder, const TextOptions& text,
                                  std::vector<std::string>& warnings) {
  const kernels::Profiled profiled(kernels::Work::files);
  std::error_code ignored;
  const std::vector<Path> files = std::filesystem::is_directory(file_or_folder, ignored)
                                      ? list_clouds(file_or_folder, warnings)
                                      : std::vector{file_or_folder};
  if (files.empty()) fail(file_or_folder, "holds no scan; name the files themselves if they have unusual endings");
  std::vector<ScanEntry> scans;
  for (const Path& file : files) {
    const std::string format = format_of(file);
    std::vector<ScanEntry> entries = open_as(format, file, text);
    if (entries.empty()) fail(file, "holds no scan");
    for (std::size_t i = 0; i < entries.size(); ++i) {
      ScanEntry& scan = scans.emplace_back(std::move(entries[i]));
      scan.file = file;
      scan.format = format;
      scan.read = [read = std::move(scan.read)](Detail detail) {
        const kernels::Profiled reading(kernels::Work::files);
        return read(detail);
      };
      if (entries.size() > 1) scan.index = i;
    }
  }
  return scans;
}

CloudFile read_cloud(const Path& file_or_folder) {
  CloudFile whole;
  for (const ScanEntry& scan : open_scans(file_or_folder, {}, whole.warnings)) {
    CloudFile part = scan.read(Detail::geometry);
    std::ranges::move(part.warnings, std::back_inserter(whole.warnings));
    whole.dropped += part.dropped;
    geometry::append(whole.cloud, std::move(part.cloud), scan.file_from_scan.value_or(Pose::Identity()));
  }
  if (whole.cloud.points_m.empty()) fail(file_or_folder, "holds no valid point");
  return whole;
}

}  // namespace vestige::io
