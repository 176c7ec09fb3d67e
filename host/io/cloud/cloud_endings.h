// What the ending of a file's name says of the points in it.
#pragma once

#include <array>
#include <string_view>

namespace vestige::io {

/// Notes, logs and poses have some of these endings too.
enum class Certainty { sure, likely, doubtful };

struct Ending {
  std::string_view extension, format;
  Certainty certainty = Certainty::sure;
};

inline constexpr auto kEndings = std::to_array<Ending>({{".3d", "3DTK"},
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

}  // namespace vestige::io
