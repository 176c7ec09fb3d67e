#include "host/io/rti/relightable_file.h"

#include "host/io/rti/header_checks.h"
#include "host/io/rti/hsh.h"
#include "host/io/rti/ptm.h"
#include "host/io/rti/relight_web.h"
#include "host/io/rti/viewer_page.h"

namespace vestige::io {
namespace {

Relightable read_any(const Path& source) {
  if (std::filesystem::is_directory(source)) return read_relight_web(source / "info.json");
  if (extension_of(source) == ".json") return read_relight_web(source);
  const MappedFile contents(source);
  if (contents.bytes().starts_with("PTM_")) return read_ptm(source, contents);
  if (contents.bytes().starts_with('<')) return read_viewer(source, contents);
  if (contents.bytes().starts_with('#') || extension_of(source) == ".rti") return read_hsh(source, contents);
  fail(source, "is not a relightable image; give a .ptm, an .rti, a page of Vestige's or a relight web folder");
}

}  // namespace

Relightable read_relightable(const Path& source) {
  Relightable image = read_any(source);
  check_scales(source, image);
  return image;
}

}  // namespace vestige::io
