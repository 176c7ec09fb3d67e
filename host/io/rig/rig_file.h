// rig.yaml, in the dialect of OpenCV's FileStorage.
#pragma once

#include "host/base/file.h"
#include "vestige/rig.h"

namespace vestige::io {

inline const std::vector<std::string_view> kCameraKinds = {"color", "thermal", "depth"};

inline std::string_view kind_name(CameraKind kind) { return kCameraKinds[static_cast<std::size_t>(kind)]; }

/// Throws InputError unless the names differ, and can each be part of a file's name.
void check_camera_names(const std::vector<std::string>& names);

Rig read_rig_file(const Path& file);
std::string rig_text(const Rig& rig);

}  // namespace vestige::io
