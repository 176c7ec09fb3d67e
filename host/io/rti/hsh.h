// .rti files of hemispherical harmonics.
#pragma once

#include "host/base/file.h"
#include "host/rti/relightable_rows.h"

namespace vestige::io {

/// 4, 9 or 16 terms, as bytes or floats.
std::unique_ptr<rti::RelightableRows> open_hsh(const Path& file, const MappedFile& contents);

void write_hsh(const Path& file, const rti::RelightableRows& image);

}  // namespace vestige::io
