// A relighting page holds its image without loss, so it is also a file that can be read.
#pragma once

#include "host/base/file.h"
#include "vestige/relightable.h"

namespace vestige::io {

/// How the tags of an image and of each of its layers start.
constexpr std::string_view kViewerFigure = R"(<figure class="relight" )";
constexpr std::string_view kViewerLayer = R"(<img hidden alt="" class="layer" )";

/// The first relightable image of a page.
Relightable read_viewer(const Path& file, const MappedFile& contents);

}  // namespace vestige::io
