// Which pose of a file belongs to which scan or photo. None ever gets the pose that is named for another.
#pragma once

#include "host/io/pose/pose_file.h"

namespace vestige::io {

/// The pose of each of `names`: by name, else by the number in the names, else by order. `own_names` is empty, or has
/// what each scan's file calls it. Throws InputError if only some have a pose of their name. Named poses that go by
/// order add a warning. `file` is for the messages.
std::vector<std::optional<Pose>> assign_poses(const std::vector<std::string>& names,
                                              const std::vector<NamedPose>& poses, const Path& file,
                                              std::vector<std::string>& warnings,
                                              const std::vector<std::string>& own_names = {});

inline std::vector<std::optional<Pose>> poses_for(const std::vector<std::string>& names, const Path& file_or_folder,
                                                  std::vector<std::string>& warnings) {
  return assign_poses(names, read_poses(file_or_folder, warnings).poses, file_or_folder, warnings);
}

/// The one of `names`, or else of `own_names`, that a person means by `typed`.
std::optional<std::size_t> find_name(const std::string& typed, const std::vector<std::string>& names,
                                     const std::vector<std::string>& own_names);

/// Of a file's name, without its folder and its ending.
std::optional<std::size_t> last_number_in(const std::string& name);

}  // namespace vestige::io
