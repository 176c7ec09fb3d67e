#include "host/io/cloud/cloud_file.h"

#include <algorithm>
#include <array>

#include "host/io/cloud/e57.h"
#include "host/io/cloud/kitti_sweep.h"
#include "host/io/cloud/las.h"
#include "host/io/cloud/pcd.h"
#include "host/io/cloud/ply.h"
#include "host/io/cloud/ptx.h"
#include "host/io/cloud/three_dtk.h"
#include "host/io/cloud/xyz.h"

namespace vestige::io {
namespace {

/// Notes, logs and poses have some of these endings too. In a folder, those count only where there is no surer one.
enum class Certainty { sure, likely, doubtful };

struct Ending {
  std::string_view extension, format;
  Certainty certainty = Certainty::sure;
};

constexpr auto kEndings = std::to_array<Ending>({{".3d", "3DTK"},
                                                 {".asc", "text", Certainty::doubtful},
                                                 {".bin", "KITTI", Certainty::likely},
                                                 {".csv", "text", Certainty::doubtful},
                                                 {".e57", "E57"},
                                                 {".las", "LAS"},
                                                 {".laz", "LAS"},
                                                 {".pcd", "PCD"},
                                                 {".ply", "PLY"},
                                                 {".pts", "PTS"},
                                                 {".ptx", "PTX"},
                                                 {".tsv", "text", Certainty::doubtful},
                                                 {".txt", "text", Certainty::doubtful},
                                                 {".xyz", "text"},
                                                 {".xyzi", "text"},
                                                 {".xyzn", "text"},
                                                 {".xyzrgb", "text"}});

std::vector<std::string_view> extensions_of(Certainty certainty) {
  std::vector<std::string_view> extensions;
  for (const Ending& ending : kEndings) {
    if (ending.certainty == certainty) extensions.push_back(ending.extension);
  }
  return extensions;
}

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
         "scans are read from .e57, .las, .ply, .pcd, .ptx, .pts, .xyz, .csv, .txt, .bin and .3d files; convert "
         "or rename this one");
  }
  return std::string(found->format);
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
    geometry::append(whole.cloud, std::move(part.cloud), scan.file_from_scan.value_or(Pose::Identity()));
  }
  if (whole.cloud.points_m.empty()) fail(file_or_folder, "holds no valid point");
  return whole;
}

std::vector<Path> list_clouds(const Path& folder) {
  std::vector<Path> files = list_files(folder, extensions_of(Certainty::sure));
  if (files.empty()) files = list_files(folder, extensions_of(Certainty::likely));
  if (files.empty()) {
    files = list_files(folder, extensions_of(Certainty::doubtful));
    std::erase_if(files, [](const Path& file) { return !looks_like_a_scan(file); });
  }
  return files;
}

}  // namespace vestige::io
