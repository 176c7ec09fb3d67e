#include "host/io/rti/relightable_file.h"

#include "host/io/rti/header_checks.h"
#include "host/io/rti/hsh.h"
#include "host/io/rti/ptm.h"
#include "host/io/rti/relight_web.h"
#include "host/io/rti/viewer_page.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

std::unique_ptr<rti::RelightableRows> open_any(const Path& source) {
  if (std::filesystem::is_directory(source)) return rti::rows_owning(read_relight_web(source / "info.json"));
  if (extension_of(source) == ".json") return rti::rows_owning(read_relight_web(source));
  const MappedFile contents(source);
  if (contents.bytes().starts_with("PTM_")) return open_ptm(source, contents);
  if (contents.bytes().starts_with('<')) return rti::rows_owning(read_viewer(source, contents));
  if (contents.bytes().starts_with('#') || extension_of(source) == ".rti") return open_hsh(source, contents);
  fail(source, "is not a relightable image; give a .ptm, an .rti, a page of Vestige's or a relight web folder");
}

}  // namespace

std::unique_ptr<rti::RelightableRows> open_relightable(const Path& source) {
  const kernels::Profiled profiled(kernels::Work::files);
  auto image = open_any(source);
  check_scales(source, image->header());
  return image;
}

}  // namespace vestige::io
