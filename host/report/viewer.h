// A relightable image as part of a page. The page holds it without loss, so it is also a file that can be read.
#pragma once

#include "host/rti/relightable_rows.h"

namespace vestige::io {

/// Hands `write` the HTML in pieces. `normals` is an 8-bit normal map of the image's size. The page also needs
/// `viewer_script`, once, at its end.
void write_viewer(const RelightableRows& image, const Image& normals, std::string_view label,
                  const std::function<void(std::string_view html)>& write);

std::string viewer_script();

/// The first relightable image of a page.
Relightable read_viewer(const Path& file, const MappedFile& contents);

}  // namespace vestige::io
