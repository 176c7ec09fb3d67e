#pragma once

#include "host/report/target_result.h"

namespace vestige::report {

/// Each page is whole in itself, and works offline.
std::string report_page(const std::string& title, const SurveyReport& report, const std::string& site_svg,
                        const std::vector<TargetResult>& targets);
std::string target_page(const TargetResult& target);

}  // namespace vestige::report
