#pragma once

#include "vestige/scan.h"

namespace vestige::report {

std::string register_page(const RegisterReport& report, std::string_view floor_plan_png);

}  // namespace vestige::report
