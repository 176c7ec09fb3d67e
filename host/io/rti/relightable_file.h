#pragma once

#include "host/base/file.h"
#include "host/rti/relightable_rows.h"

namespace vestige::io {

/// A .ptm, an .rti or one of our pages, told apart by content; or a relight web folder, or its info.json.
/// Uncompressed files are read as their rows are asked for.
std::unique_ptr<rti::RelightableRows> open_relightable(const Path& source);

inline Relightable read_relightable(const Path& source) { return open_relightable(source)->take_whole(); }

}  // namespace vestige::io
