#include "host/report/quality_html.h"

#include <fmt/core.h>

#include "host/report/html.h"
#include "host/rti/align.h"

namespace vestige::report {
namespace {

constexpr double kPlotRadius = 200;

std::string decibels(const std::optional<double>& psnr_db) {
  return psnr_db ? fmt::format("{:.2f} dB", *psnr_db) : "none";
}

std::string verdict_on(const RtiPhoto& photo) {
  if (photo.use == PhotoUse::excluded) return "left out, as asked";
  if (photo.use == PhotoUse::unaligned) return "left out: it cannot be aligned";
  return photo.quality.reason;
}

std::string dot_of(const RtiPhoto& photo, std::size_t number, double worst_db, double best_db) {
  const double share =
      (photo.quality.leave_one_out_psnr_db.value_or(best_db) - worst_db) / std::max(best_db - worst_db, 1e-9);
  const std::string fill =
      photo.use == PhotoUse::fitted ? fmt::format("hsl(45,100%,{:.0f}%)", 18 + 67 * share) : "#555";
  const bool is_notable = photo.quality.misfit != Misfit::none || photo.use != PhotoUse::fitted;
  const Vector2 at(kPlotRadius * photo.light.x(), -kPlotRadius * photo.light.y());
  return fmt::format(R"(<circle class="{}" cx="{:.1f}" cy="{:.1f}" r="7" fill="{}"><title>{}: {}</title></circle>)",
                     photo.quality.misfit == Misfit::none ? "fits" : "misfit", at.x(), at.y(), fill,
                     escape_html(photo.file.filename().string()), decibels(photo.quality.leave_one_out_psnr_db)) +
         (is_notable ? fmt::format(R"(<text x="{:.1f}" y="{:.1f}">{}</text>)", at.x() + 11, at.y() + 4, number) : "");
}

std::string light_plot(const std::vector<RtiPhoto>& photos) {
  double worst_db = INFINITY;
  double best_db = 0;
  for (const RtiPhoto& photo : photos) {
    worst_db = std::min(worst_db, photo.quality.leave_one_out_psnr_db.value_or(worst_db));
    best_db = std::max(best_db, photo.quality.leave_one_out_psnr_db.value_or(0));
  }
  worst_db = std::min(worst_db, best_db);
  std::string svg =
      R"(<figure class="lights"><svg viewBox="-235 -225 470 450" role="img" aria-label="Where the lights lie">)";
  for (const int elevation_deg : {0, 30, 60}) {
    const double radius = kPlotRadius * std::cos(radians(elevation_deg));
    svg += fmt::format(R"(<circle class="ring" r="{:.1f}"/><text x="3" y="{:.1f}">{}°</text>)", radius, -radius - 4,
                       elevation_deg);
  }
  svg += R"(<path class="ring" d="M-200 0H200M0-200V200"/>)";
  for (std::size_t i = 0; i < photos.size(); ++i) svg += dot_of(photos[i], i + 1, worst_db, best_db);
  return svg + fmt::format(
                   "</svg><figcaption>The lights as the camera sees them, with rings of equal height. Dark is {:.0f} "
                   "dB and pale "
                   "{:.0f} dB. Red rims do not fit, and grey dots are left out.</figcaption></figure>",
                   worst_db, best_db);
}

std::string photo_table(const RtiFitReport& report) {
  const bool aligned =
      std::ranges::any_of(report.photos, [](const RtiPhoto& photo) { return photo.photo_from_first.has_value(); });
  std::vector<std::string> headings = {"#", "Photo", "Light", "PSNR", "Note"};
  if (aligned) headings.insert(headings.end() - 1, "Moved");
  std::vector<std::vector<std::string>> rows;
  for (const RtiPhoto& photo : report.photos) {
    std::vector<std::string> row = {
        std::to_string(rows.size() + 1), photo.file.filename().string(),
        fmt::format("{:.2f}, {:.2f}, {:.2f}", photo.light.x(), photo.light.y(), photo.light.z()),
        decibels(photo.quality.leave_one_out_psnr_db)};
    const rti::PixelBox frame = rti::box_of({report.width, report.height});
    if (aligned)
      row.push_back(
          photo.photo_from_first ? fmt::format("{:.1f} px", rti::displacement_px(*photo.photo_from_first, frame)) : "");
    row.push_back(verdict_on(photo));
    rows.push_back(std::move(row));
  }
  return html_table(headings, rows);
}

}  // namespace

std::string quality_html(const RtiFitReport& report) {
  const auto fitted = std::ranges::count(report.photos, PhotoUse::fitted, &RtiPhoto::use);
  std::string html = R"(<section class="quality"><h2>Quality</h2><dl class="facts">)" +
                     html_fact("Basis", vestige::name_of(report.basis)) +
                     html_fact("Pixels", fmt::format("{} × {}", report.width, report.height)) +
                     html_fact("Photos fitted", fmt::format("{} of {}", fitted, report.photos.size())) +
                     html_fact("Lights", report.near_lamps ? "near, for each pixel" : "distant") +
                     html_fact("Leave-one-out PSNR", decibels(report.leave_one_out_psnr_db)) + "</dl>";
  for (const RtiPhoto& photo : report.photos) {
    if (photo.use == PhotoUse::unaligned || photo.quality.misfit != Misfit::none)
      html += html_note(photo.file.filename().string() + ": " + verdict_on(photo), "problem");
  }
  return html + light_plot(report.photos) +
         R"(<p class="faint">A photo's PSNR says how well the other photos predict it. Gloss and cast shadows lower it without any fault.</p>)" +
         photo_table(report) + "</section>";
}

std::string_view name_of(Misfit misfit) {
  return std::array{"none", "wrong_light", "misfire", "blur", "other"}.at(static_cast<std::size_t>(misfit));
}

std::string_view name_of(PhotoUse use) {
  return std::array{"fitted", "excluded", "unaligned"}.at(static_cast<std::size_t>(use));
}

}  // namespace vestige::report
