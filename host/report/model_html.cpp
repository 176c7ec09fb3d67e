#include "host/report/model_html.h"

#include <fmt/core.h>

#include <numeric>

#include "host/io/image/jpeg.h"
#include "host/plan/path/viewing.h"
#include "host/report/approval_html.h"
#include "host/report/html.h"
#include "host/report/sheet.h"
#include "host/sense/pixels.h"

namespace vestige::report {
namespace {

/// Far things are darker. Only the half of the trajectory that lies before the target is drawn over it.
std::string model_image(const sim::ModelFlight& flight, const Vector3& ahead, std::string_view description) {
  std::vector<Vector3> shown_m = flight.trajectory_m;
  shown_m.insert(shown_m.end(), flight.missed_m.begin(), flight.missed_m.end());
  for (const SlamPoint& point : flight.model.points) shown_m.push_back(point.position_m);
  const Sheet sheet = sheet_for(plan::look_at(Vector3::Zero(), ahead), shown_m, 0.1);
  std::vector<std::pair<Vector3, Rgb>> marks;
  Bounds held_px;
  const auto add = [&](const Vector3& at_m, const Rgb& color) {
    held_px.extend(marks.emplace_back(sheet.pixel_from_world * at_m, color).first);
  };
  for (const SlamPoint& point : flight.model.points) add(point.position_m, {235, 230, 218});
  for (const Vector3& at_m : flight.missed_m) add(at_m, {255, 111, 145});
  std::ranges::sort(marks, std::greater(), [](const auto& mark) { return mark.first.z(); });
  Image picture = blank_image(sheet.width, sheet.height);
  for (const auto& [pixel, color] : marks) {
    const double farness = (pixel.z() - held_px.min().z()) / (held_px.sizes().z() + 1e-9);
    paint_square(picture, pixel, 2.2, dimmed(color, std::clamp(1.25 - 1.3 * farness, 0.25, 1.0)));
  }
  Overlay overlay = sheet.overlay(picture);
  overlay.add_line(flight.trajectory_m, "camera");
  overlay.add_dot(flight.trajectory_m.front(), 6, "station");
  return overlay.svg(description);
}

std::string step_table(const std::vector<CoverageStep>& steps) {
  std::vector<std::vector<std::string>> rows;
  for (const auto& [time_s, segment, points] : steps) {
    std::vector<std::string>& row = rows.emplace_back();
    row = {fmt::format("{:.1f}", time_s), segment ? std::to_string(*segment) : "",
           std::to_string(std::reduce(points.begin(), points.end()))};
    for (const int count : points) row.push_back(std::to_string(count));
  }
  return html_table({"Seconds", "To segment", "Points", "In 0", "In 1", "In 2", "In 3"}, rows);
}

}  // namespace

std::string model_html(const sim::ModelFlight& flight) {
  const CoverageReport& report = flight.report;
  const std::string facts =
      html_fact("Method", name_of(report.method)) +
      html_fact("Flight", fmt::format("{:.0f} m in {:.0f} s", report.length_m, report.flight_time_s)) +
      html_fact("Map points", std::to_string(report.points)) +
      html_fact(fmt::format("Complete to {:.2g} cm", 100 * report.detail_m),
                fmt::format("{:.1f}%", 100 * report.completeness)) +
      html_fact("Off the surface, mean", fmt::format("{:.1f} mm", 1000 * report.mean_error_m)) +
      html_fact("Nearest obstacle", fmt::format("{:.2f} m", report.min_clearance_m));
  const Vector3 ahead = flight.true_cameras.front().second.linear().col(2);
  const Vector3 level = Vector3(ahead.x(), ahead.y(), 0).normalized();
  const Vector3 aslant = Eigen::AngleAxisd(radians(-60), Vector3::UnitZ()) * level - Vector3(0, 0, 0.25);
  return fmt::format(
      R"({}<dl class="facts">{}</dl><div class="columns">{}{}{}<div>{}</div></div>{})",
      html_note("Simulated model: no drone flew. The pictures are rendered with a made-up texture, and the figures "
                "are measured on the simulator's true surface."),
      facts,
      html_figure(
          model_image(flight, aslant, "The model from the side"),
          "The model's points, with the surface that it lacks in pink. The blue flight starts at the green dot."),
      html_figure(model_image(flight, -Vector3::UnitZ(), "The model from above"), "From above, with x to the right."),
      html_figure(fmt::format(R"(<img alt="The first picture" src="{}">)",
                              data_url("image/jpeg",
                                       io::encode_jpeg(sense::rgb_of(sense::sensor_image(flight.first_image)), 85))),
                  "The left camera's first picture."),
      step_table(report.steps),
      flight.plan.cameras.empty()
          ? ""
          : "<h3>Safety of the plan to fly</h3>" + approval_html(approval_of(*flight.planning)));
}

}  // namespace vestige::report
