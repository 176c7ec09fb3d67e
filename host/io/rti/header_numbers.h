#pragma once

#include "host/base/text.h"

namespace vestige::io {

/// The next `count` numbers of a text header, from as many whole lines as hold them. `what` names them in the error.
std::vector<double> read_header_numbers(const Path& file, Lines& lines, std::size_t count, std::string_view what);

}  // namespace vestige::io
