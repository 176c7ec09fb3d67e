// The part of a page that a pilot approves a plan from, or reviews its flight in.
#pragma once

#include "host/plan/view/view_planning.h"
#include "host/report/site_views.h"
#include "vestige/flight.h"

namespace vestige::report {

/// All is in the site's frame.
struct Approval {
  FlightPlan plan;
  PlanCheck check;
  std::vector<SiteView> views;
  std::optional<Box> target;
  std::optional<NextScan> next_scan;

  /// Of a flight: the trajectories, each with its clearance, and the lit photos that were taken.
  std::vector<ClearanceProfile> flown;
  int lights_reached = 0;
};

Approval approval_of(const FlightPlan& plan, const PlanCheck& check, const site::SiteModel& model,
                     const std::optional<map::UnseenSpace>& unseen, const std::optional<Box>& target = {},
                     const std::optional<NextScan>& next_scan = {});

/// Of a plan that is signed off.
Approval approval_of(const plan::ViewPlanning& planning);

std::string approval_html(const Approval& approval);

std::string check_page(const Approval& approval);
std::string flight_page(const FlyReport& report, const Approval& approval);

}  // namespace vestige::report
