#include "host/report/unknown_site_html.h"

#include <fmt/core.h>

#include <map>

#include "host/geometry/cloud.h"
#include "host/plan/view/target.h"
#include "host/report/html.h"

namespace vestige::report {
namespace {

/// Along x and the axis `up`. The more points a pixel holds, the stronger it is, so walls stand out from floors.
std::string projection(const UnknownSiteFlight& flight, const std::vector<Vector3>& points_m, const Box& target,
                       const Bounds& shown_m, int up) {
  constexpr double kSidePx = 720, kCellPx = 3;
  const double px_per_m = kSidePx / std::max(shown_m.sizes().maxCoeff(), 1.0);
  const auto pixel_of = [&](const Vector3& at_m) {
    return Vector2((at_m.x() - shown_m.min().x()) * px_per_m, (shown_m.max()[up] - at_m[up]) * px_per_m);
  };
  std::map<std::pair<int, int>, int> counts;
  int most = 1;
  for (const Vector3& point_m : points_m) {
    if (!shown_m.contains(point_m)) continue;
    const Eigen::Vector2i cell = (pixel_of(point_m) / kCellPx).cast<int>();
    most = std::max(most, ++counts[{cell.x(), cell.y()}]);
  }
  std::array<std::string, 4> shades;
  for (const auto& [cell, count] : counts)
    shades.at(static_cast<int>(3.99 * std::sqrt(1.0 * count / most))) +=
        fmt::format("M{} {}h3v3h-3z", 3 * cell.first, 3 * cell.second);
  std::string drawing;
  for (int shade = 0; shade < 4; ++shade)
    drawing += fmt::format(R"(<path d="{}" fill="#777" opacity="{}"/>)", shades.at(shade), 0.25 * (shade + 1));
  std::string edges;
  for (int edge = 0; edge < 24; ++edge) {
    const int from = edge / 3, to = from | 1 << edge % 3;
    const auto corner = [&](int bits) {
      return pixel_of(target.world_from_box() *
                      Vector3((Eigen::Array3d(bits & 1, bits >> 1 & 1, bits >> 2) - 0.5) * target.size_m.array()));
    };
    if (to != from)
      edges += fmt::format("M{:.1f} {:.1f}L{:.1f} {:.1f}", corner(from).x(), corner(from).y(), corner(to).x(),
                           corner(to).y());
  }
  std::string flown;
  for (const auto& [time_s, pose] : flight.trajectories[0])
    flown += fmt::format("{:.1f},{:.1f} ", pixel_of(pose.translation()).x(), pixel_of(pose.translation()).y());
  drawing += fmt::format(R"(<path d="{}" fill="none" stroke="#d9822b" stroke-width="1.5"/>)"
                         R"(<polyline points="{}" fill="none" stroke="#2b7bd9" stroke-width="1.5"/>)",
                         edges, flown);
  for (const FlownPhoto& photo : flight.report.photos) {
    const Vector2 at = pixel_of(photo.world_from_camera.translation());
    drawing += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="5" fill="#2b7bd9"/>)", at.x(), at.y());
  }
  return fmt::format(
      R"(<svg viewBox="0 0 {0:.0f} {1:.0f}" width="{0:.0f}" style="max-width:100%" role="img">{2}</svg>)",
      shown_m.sizes().x() * px_per_m, shown_m.sizes()[up] * px_per_m, drawing);
}

}  // namespace

std::string unknown_site_page(const UnknownSiteFlight& flight, const Box& target) {
  const FlyReport& report = flight.report;
  std::vector<Vector3> points_m = flight.found.points_m;
  for (const SlamPoint& point : flight.model.points) points_m.push_back(point.position_m);
  Bounds shown_m = plan::extent_of(target);
  for (const auto& [time_s, pose] : flight.trajectories[0]) shown_m.extend(pose.translation());
  shown_m = geometry::grown(shown_m, 0.1 * shown_m.sizes().maxCoeff());
  std::string facts = html_fact("Flight time", fmt::format("{:.0f} s", report.duration_s));
  if (report.coverage)
    facts += html_fact("Photos", std::to_string(report.photos.size())) +
             html_fact("Covered, by its own map", fmt::format("{:.0f}%", 100 * *report.coverage));
  else
    facts += html_fact("Points of the model", std::to_string(report.model_points));
  if (report.truth)
    facts +=
        html_fact("The simulator's true coverage", fmt::format("{:.0f}%", 100 * report.truth->coverage.value_or(0))) +
        html_fact("The simulator's true clearance", fmt::format("{:.2f} m", report.truth->min_clearance_m));
  return html_page(
      "Flight",
      fmt::format(
          R"(<h1>Flight{}</h1>{}<dl class="facts">{}</dl>{}{})",
          report.simulated ? R"(<span class="tag simulated">simulated</span>)" : "",
          html_notes(report.shortfalls, report.warnings), facts,
          html_figure(
              projection(flight, points_m, target, shown_m, 1),
              fmt::format("From above, {:.1f} m across. What was found is grey, the target's box is orange, and "
                          "the trajectory is blue, with a dot for each photo.",
                          shown_m.sizes().x())),
          html_figure(projection(flight, points_m, target, shown_m, 2), "From the side, looking along y.")),
      "");
}

}  // namespace vestige::report
