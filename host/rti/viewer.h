#pragma once

#include <string>

#include "vestige/relightable.h"

namespace vestige::rti {

/// A part of a page that shows the image under a light that the reader drags. The page also needs `viewer_script`,
/// once, after the last viewer.
std::string viewer_html(const Relightable& image, std::string_view label, int longest_side);

std::string_view viewer_script();

}  // namespace vestige::rti
