#include "host/base/outputs.h"
#include "host/check/check_plan.h"
#include "host/geometry/cloud.h"
#include "host/pipeline/read_site.h"
#include "host/plan/path/flight_plan.h"
#include "host/report/approval_html.h"

namespace vestige {
namespace {

std::string page_of(const Site& site, const FlightPlan& plan, const PlanCheck& check, const Job& job) {
  const Bounds region_m = geometry::grown(plan::extent_of(plan), 6);
  site::Model model = site::model_within(site.geometry(), region_m, {.center_m = region_m.center()}, job);
  if (!model) model = std::make_shared<const site::SiteModel>(site::SiteModel{.map = std::make_shared<VoxelMap>()});
  const auto unseen = site::unseen_space_of(site.geometry(), *model, region_m.translated(-model->origin_m()),
                                            plan.site.beam_gap_m.value_or(map::kUsualBeamGapM));
  return report::check_page(report::approval_of(plan, check, *model, unseen));
}

}  // namespace

PlanCheck check_plan(const std::filesystem::path& plan_file, const PlanCheckOptions& options, const RunOptions& run) {
  if (!options.page.empty()) expect_extension(options.page, {".html"}, "a page");
  FlightPlan plan = read_flight_plan(plan_file);
  plan.site = pipeline::site_for(plan.site, options.site, options.assumes_free, options.is_room);
  if (options.fence) plan.fence = plan::overridden(plan.fence, *options.fence);
  plan::check_fence(plan.fence);
  const Job job(run);
  std::vector<std::string> warnings;
  job.backend(warnings);
  job.start("read site");
  const pipeline::StoredSite stored = pipeline::read_site(plan.site, job);
  std::ranges::copy(stored.site.warnings(), std::back_inserter(warnings));
  job.start("check the plan");
  PlanCheck check = check::check_plan(stored.site, plan, job);
  check.warnings.insert(check.warnings.begin(), warnings.begin(), warnings.end());
  if (options.page.empty()) return check;
  Outputs outputs(stored.files);
  write_file(outputs.add_file(options.page), page_of(stored.site, plan, check, job));
  outputs.commit();
  return check;
}

}  // namespace vestige
