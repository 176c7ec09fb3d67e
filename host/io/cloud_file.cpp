#include "host/io/cloud_file.h"

#include "host/io/pcd.h"
#include "host/io/ply.h"

namespace vestige::io {

CloudFile read_cloud(const Path& file) {
  const std::string extension = extension_of(file);
  if (extension == ".pcd") return read_pcd(file);
  if (extension == ".ply") return read_ply_cloud(file);
  fail(file, "scans are read from .pcd and .ply files; convert this one");
}

std::vector<Path> list_clouds(const Path& folder) { return list_files(folder, {".pcd", ".ply"}); }

}  // namespace vestige::io
