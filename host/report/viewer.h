// A relightable image as part of a page.
#pragma once

#include "host/rti/relightable_rows.h"

namespace vestige::report {

/// Hands `write` the HTML in pieces. `normals` is an 8-bit normal map of the image's size. The page also needs
/// `viewer_script`, once, at its end.
void write_viewer(const rti::RelightableRows& image, const Image& normals, std::string_view label,
                  const std::function<void(std::string_view html)>& write);

std::string viewer_script();

}  // namespace vestige::report
