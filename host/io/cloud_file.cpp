#include "host/io/cloud_file.h"

#include <algorithm>

#include "host/io/e57.h"
#include "host/io/kitti.h"
#include "host/io/las.h"
#include "host/io/pcd.h"
#include "host/io/ply.h"
#include "host/io/ptx.h"
#include "host/io/three_dtk.h"
#include "host/io/xyz.h"

namespace vestige::io {
namespace {

/// Binary formats are known by their first bytes, whatever their names.
std::string format_of(const Path& file) {
  static const std::map<std::string, std::string> kByExtension = {
      {".3d", "3DTK"},  {".asc", "text"}, {".bin", "KITTI"}, {".csv", "text"},  {".e57", "E57"},    {".las", "LAS"},
      {".laz", "LAS"},  {".pcd", "PCD"},  {".ply", "PLY"},   {".pts", "PTS"},   {".ptx", "PTX"},    {".tsv", "text"},
      {".txt", "text"}, {".xyz", "text"}, {".xyzi", "text"}, {".xyzn", "text"}, {".xyzrgb", "text"}};
  const MappedFile contents(file);
  const std::string_view bytes = contents.bytes();
  if (bytes.empty()) fail(file, "is empty; copy or export it again");
  if (bytes.starts_with("ASTM-E57")) return "E57";
  if (bytes.starts_with("LASF")) return "LAS";
  if (bytes.starts_with("ply\n") || bytes.starts_with("ply\r")) return "PLY";
  if (bytes.starts_with("# .PCD")) return "PCD";
  const auto found = kByExtension.find(extension_of(file));
  if (found == kByExtension.end()) {
    fail(file,
         "scans are read from .e57, .las, .ply, .pcd, .ptx, .pts, .xyz, .csv, .txt, .bin and .3d files; convert "
         "or rename this one");
  }
  return found->second;
}

std::vector<ScanEntry> open_as(const std::string& format, const Path& file, const std::vector<std::string>& columns) {
  if (format == "E57") return open_e57(file);
  if (format == "PTX") return open_ptx(file);
  if (format == "3DTK") return {open_3dtk(file, columns)};
  return {{.read = [=] {
    if (format == "LAS") return read_las(file);
    if (format == "PCD") return read_pcd(file);
    if (format == "PLY") return read_ply_cloud(file);
    return format == "KITTI" ? read_kitti_sweep(file) : read_xyz(file, columns);
  }}};
}

template <class T>
void append_values(std::vector<T>& whole, std::size_t before, const std::vector<T>& part, std::size_t after, T absent) {
  if (whole.empty() && part.empty()) return;
  whole.resize(before, absent);
  whole.insert(whole.end(), part.begin(), part.end());
  whole.resize(after, absent);
}

}  // namespace

std::vector<ScanEntry> open_scans(const Path& file_or_folder, const std::vector<std::string>& columns) {
  std::error_code ignored;
  const std::vector<Path> files = std::filesystem::is_directory(file_or_folder, ignored) ? list_clouds(file_or_folder)
                                                                                         : std::vector{file_or_folder};
  if (files.empty()) fail(file_or_folder, "holds no scan; name the files themselves if they have unusual endings");
  std::vector<ScanEntry> scans;
  for (const Path& file : files) {
    const std::string format = format_of(file);
    std::vector<ScanEntry> entries = open_as(format, file, columns);
    if (entries.empty()) fail(file, "holds no scan");
    for (std::size_t i = 0; i < entries.size(); ++i) {
      ScanEntry& scan = scans.emplace_back(std::move(entries[i]));
      scan.file = file;
      scan.format = format;
      if (entries.size() > 1) scan.index = i;
    }
  }
  return scans;
}

CloudFile read_cloud(const Path& file_or_folder) {
  CloudFile whole;
  for (const ScanEntry& scan : open_scans(file_or_folder)) {
    CloudFile part = scan.read();
    whole.dropped += part.dropped;
    append(whole.cloud, std::move(part.cloud), scan.file_from_scan.value_or(Pose::Identity()));
  }
  if (whole.cloud.points_m.empty()) fail(file_or_folder, "holds no valid point");
  return whole;
}

std::vector<Path> list_clouds(const Path& folder) {
  std::vector<Path> files = list_files(
      folder, {".3d", ".e57", ".las", ".laz", ".pcd", ".ply", ".pts", ".ptx", ".xyz", ".xyzi", ".xyzn", ".xyzrgb"});
  // Notes, logs and poses have these endings too, so they count only where there is nothing else.
  if (files.empty()) files = list_files(folder, {".bin"});
  if (files.empty()) {
    files = list_files(folder, {".asc", ".csv", ".tsv", ".txt"});
    std::erase_if(files, [](const Path& file) { return !looks_like_a_scan(file); });
  }
  return files;
}

void append(Cloud& whole, Cloud part, const Pose& pose) {
  if (!pose.matrix().isIdentity(0)) {
    for (Vector3& point_m : part.points_m) point_m = pose * point_m;
  }
  const std::size_t before = whole.points_m.size();
  if (before == 0) {
    whole = std::move(part);
    return;
  }
  whole.points_m.insert(whole.points_m.end(), part.points_m.begin(), part.points_m.end());
  append_values(whole.intensity, before, part.intensity, whole.points_m.size(), 0.0f);
  append_values(whole.colors, before, part.colors, whole.points_m.size(), kNoColor);
}

std::size_t erase_points(Cloud& cloud, const std::function<bool(std::size_t point)>& is_unwanted) {
  const std::size_t count = cloud.points_m.size();
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (is_unwanted(i)) continue;
    if (!cloud.intensity.empty()) cloud.intensity[kept] = cloud.intensity[i];
    if (!cloud.colors.empty()) cloud.colors[kept] = cloud.colors[i];
    cloud.points_m[kept++] = cloud.points_m[i];
  }
  cloud.points_m.resize(kept);
  cloud.intensity.resize(std::min(kept, cloud.intensity.size()));
  cloud.colors.resize(std::min(kept, cloud.colors.size()));
  return count - kept;
}

}  // namespace vestige::io
