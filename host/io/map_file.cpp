#include "host/io/map_file.h"

#include "host/io/bt.h"
#include "host/io/vmap.h"

namespace vestige::io {

VoxelMap read_map(const Path& file, const kernels::Backend& backend) {
  const MappedFile mapped(file);
  if (mapped.bytes().starts_with(kBtMagic)) return decode_bt(mapped.bytes(), file);
  if (mapped.bytes().starts_with(kVmapMagic)) return decode_vmap(mapped.bytes(), file, backend);
  fail(file, "is neither a .vmap nor an OctoMap .bt file; convert it");
}

}  // namespace vestige::io
