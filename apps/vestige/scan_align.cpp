#include <fmt/format.h>

#include "apps/vestige/command.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

ExitCode run_align(const Values& values, const CommonFlags& flags) {
  const AlignReport report = align_scans(scan_input(values, {values.text("SOURCE"), values.text("TARGET")}),
                                         values.text("--guess"), icp_metric(values), run_options(flags));
  std::string summary =
      fmt::format("# {} after {} iterations; overlap {:.0f}%, residual {:.1f} mm", name_of(report.stop),
                  report.iterations, 100 * report.overlap, 1000 * report.residual_m);
  for (int row = 0; row < 4; ++row)
    summary += fmt::format("\n{:.12f}", fmt::join(Eigen::Vector4d(report.target_from_source.matrix().row(row)), " "));
  std::vector<std::string> shortfalls;
  if (report.stop == IcpStop::no_overlap)
    shortfalls.emplace_back("the scans do not overlap at the guess; give --guess, or use 'scan register'");
  if (report.stop == IcpStop::iteration_limit)
    shortfalls.emplace_back("ICP did not settle; give a closer --guess, or use 'scan register'");
  if (!report.free_motions.empty())
    shortfalls.push_back("the surfaces cannot measure " + describe(report.free_motions) + "; that part is the guess's");
  return print_result(report.warnings, to_json(report), summary, flags, shortfalls);
}

}  // namespace

Command scan_align_command() {
  return {"scan align", "Run ICP on one pair of scans, and print target_from_source",
          "vestige scan align b.ply a.ply --metric point-to-plane",
          with_scan_input_arguments(
              {{"SOURCE", "FILE", "The scan that moves"},
               {"TARGET", "FILE", "The scan that stays"},
               {"--guess", "FILE", "Of target_from_source (default: from the scans' own poses)", Need::optional},
               metric_argument()}),
          run_align};
}

}  // namespace vestige::app
