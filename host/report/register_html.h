#pragma once

#include <map>

#include "vestige/scan.h"

namespace vestige::report {

/// PNGs of sections, by each link's source and target.
using LinkPictures = std::map<std::pair<std::size_t, std::size_t>, std::string>;

std::string register_page(const RegisterReport& report, std::string_view floor_plan_png, const LinkPictures& pictures);

}  // namespace vestige::report
