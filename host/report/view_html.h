#pragma once

#include <string>

namespace vestige::report {

/// Shows the stream at view.mjpg as large as the window allows.
std::string operator_view_page();

}  // namespace vestige::report
