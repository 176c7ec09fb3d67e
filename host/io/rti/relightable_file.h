#pragma once

#include "host/base/file.h"
#include "host/rti/relightable_rows.h"

namespace vestige::io {

/// A .ptm, an .rti or one of our pages, told apart by content; or a relight web folder, or its info.json.
Relightable read_relightable(const Path& source);

}  // namespace vestige::io
