// Output folders without a record: those of earlier versions, and relight's web folders, which are published as they
// are. Each kind is known by the contents of one file, and has the others under fixed names.
#pragma once

#include <functional>

#include "host/base/file.h"

namespace vestige {

/// Relative to `folder`. A telltale file that `is_recorded` is from a run that recorded all that it wrote.
std::vector<Path> unrecorded_files(const Path& folder, const std::function<bool(const Path&)>& is_recorded);

}  // namespace vestige
