#pragma once

#include "host/pipeline/view_planning.h"

namespace vestige::jobs {

/// Of a plan that has views.
std::string plan_page(ViewPlanning& planning);

std::string place_text(const Vector3& at_m);

/// What stands under a page's heading.
std::string html_notes(const std::vector<std::string>& shortfalls, const std::vector<std::string>& warnings);

/// Both are HTML.
std::string html_figure(std::string_view picture, std::string_view caption);

/// From the x axis towards y, and from the level upwards.
Vector2 yaw_and_pitch_deg(const PlannedView& view);

}  // namespace vestige::jobs
