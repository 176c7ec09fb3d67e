#include "vestige/plan_check.h"

#include <fmt/format.h>

#include "apps/vestige/scene_arguments.h"

namespace vestige::app {
namespace {

ExitCode run_plan_check(const Values& values, const CommonFlags& flags) {
  const PlanCheckOptions options{other_site(values), values.has("--assume-free"), values.has("--room"),
                                 fence_of(values), values.text("--output")};
  const PlanCheck check = check_plan(values.text("PLAN"), options, run_options(flags));
  std::vector<std::string> faults(check.violations.size());
  std::ranges::transform(check.violations, faults.begin(), &Violation::message);
  return print_result(check.warnings, to_json(check),
                      fmt::format("{}: the least clearance is {:.2f} m, at {:.2f}; {:.1f} m lie in unseen space",
                                  check.is_safe() ? "Safe" : "Not safe", check.min_clearance_m,
                                  fmt::join(check.closest_m, ", "), check.unseen_m),
                      flags, faults);
}

}  // namespace

Command plan_check_command() {
  return {"plan check", "Test a plan against the site's raw geometry, its limits and the other drones",
          "vestige plan check lights --site scans --poses site/poses.json -o check.html",
          with_other_site_arguments({{"PLAN", "PATH", "A plan.json, or its folder"},
                                     {"-o,--output", "PAGE", "An .html file to approve the plan from", Need::optional}},
                                    Need::any),
          run_plan_check};
}

}  // namespace vestige::app
