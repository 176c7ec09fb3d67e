#include "host/report/plan_images.h"

#include <fmt/core.h>

#include "host/io/image/jpeg.h"
#include "host/map/voxel_set.h"
#include "host/report/html.h"
#include "host/report/sheet.h"

namespace vestige::report {
namespace {

void add_routes(const plan::ViewPlanning& planning, Overlay& overlay) {
  constexpr std::array kStyles = {"camera", "station", "second", "third"};
  overlay.add_box(planning.target.box, "target");
  for (std::size_t i = 0; i < planning.paths_m.size(); ++i) {
    overlay.add_line(planning.paths_m[i], kStyles[i % kStyles.size()]);
    overlay.add_dot(planning.paths_m[i].front(), 6, "dropped");
  }
  for (std::size_t i = 0; i < planning.views.size(); ++i) {
    const plan::View& view = planning.views[i];
    const char* style = kStyles[planning.result.views[i].vehicle % kStyles.size()];
    overlay.add_line({view.position_m, view.aim_m}, "view");
    overlay.add_dot(view.position_m, 7, style);
    overlay.add_label(view.position_m, std::to_string(i + 1), style);
  }
}

/// The slice passes through the onlooker's place.
std::string score_slice(const plan::ViewPlanning& planning, plan::ViewSearch& search, const Pose& world_from_viewer,
                        double best_score) {
  constexpr int kCellPx = 15;
  std::vector<Vector3> held_m = {planning.target.box.center_m};
  for (const Surfel& point : planning.target.sample(200)) held_m.push_back(point.position_m);
  for (const plan::Path& path_m : planning.paths_m) held_m.insert(held_m.end(), path_m.begin(), path_m.end());
  const Sheet sheet = sheet_for(world_from_viewer, held_m, 0.5);
  const Eigen::Affine3d world_from_pixel = sheet.pixel_from_world.inverse();
  Image image = blank_image(sheet.width, sheet.height);
  std::vector<Vector3> places_m;
  for (int y = 0; y < sheet.height; y += kCellPx) {
    for (int x = 0; x < sheet.width; x += kCellPx)
      places_m.push_back(world_from_pixel * Vector3(x + kCellPx / 2.0, y + kCellPx / 2.0, 0));
  }
  constexpr std::ptrdiff_t kAtOnce = 320;  // Each view holds the points that it faces.
  std::vector<plan::View> views;
  for (auto first = places_m.begin(), end = first; first != places_m.end(); first = end) {
    end = first + std::min(kAtOnce, places_m.end() - first);
    std::ranges::copy(search.score({first, end}), std::back_inserter(views));
  }
  for (std::size_t i = 0; i < views.size(); ++i) {
    if (views[i].score >= 0 && (views[i].position_m - places_m[i]).norm() < 1e-6)
      paint_square(image, sheet.pixel_from_world * places_m[i], kCellPx, score_color(views[i].score / best_score));
  }
  const double voxel_m = planning.result.voxel_m;
  const double thickness_px = (planning.options.vehicle.radius_m + voxel_m) * sheet.px_per_m;
  for (const kernels::Int3& v : planning.model->solid) {
    const Vector3 pixel = sheet.pixel_from_world * map::center_of({v.x, v.y, v.z}, voxel_m);
    if (std::abs(pixel.z()) < thickness_px) paint_square(image, pixel, voxel_m * sheet.px_per_m + 1, {225, 220, 208});
  }
  Overlay overlay = sheet.overlay(image);
  add_routes(planning, overlay);
  return overlay.svg("The score of each place, with the views and the routes");
}

std::string image_element(const Image& image, std::string_view description) {
  return fmt::format(R"(<img alt="{}" src="{}">)", description, data_url("image/jpeg", io::encode_jpeg(image, 88)));
}

}  // namespace

Rgb score_color(double share) {
  constexpr std::array<Rgb, 5> kRamp = {{{24, 16, 72}, {96, 30, 120}, {186, 56, 90}, {245, 140, 30}, {250, 240, 140}}};
  const double place = std::clamp(share, 0.0, 0.9999) * (kRamp.size() - 1);
  const auto low = static_cast<std::size_t>(place);
  const auto level = [&](int i) {
    return static_cast<std::uint8_t>(std::lerp<double>(kRamp[low][i], kRamp[low + 1][i], place - std::floor(place)));
  };
  return {level(0), level(1), level(2)};
}

Rgb coverage_color(std::optional<UnseenCause> cause) {
  constexpr std::array<Rgb, 5> kByCause = {
      {{150, 150, 150}, {190, 130, 255}, {255, 80, 80}, {255, 170, 50}, {255, 255, 120}}};
  return cause ? kByCause[static_cast<int>(*cause)] : Rgb{90, 205, 170};
}

ScoreMaps score_maps(plan::ViewPlanning& planning) {
  plan::ViewSearch search(planning.target.sample(1000), planning.scene(), planning.options.views, planning.seed);
  if (!search.want(plan::Shown(search.points().size()))) return {};
  std::vector<Vector3> positions_m(planning.views.size());
  std::ranges::transform(planning.views, positions_m.begin(), &plan::View::position_m);
  const std::vector<plan::View> scored = search.score(positions_m);
  const plan::View& best = planning.views[std::ranges::max_element(scored, {}, &plan::View::score) - scored.begin()];
  const std::vector<plan::View> peaks = search.search({6, 10}, best.position_m);
  if (peaks.empty()) return {};
  ScoreMaps maps{.best_score = peaks.front().score, .height_m = best.position_m.z() + planning.model->origin_m().z()};
  maps.from_above = score_slice(planning, search, plan::look_at(best.position_m, best.position_m - Vector3::UnitZ()),
                                maps.best_score);
  if (planning.options.vehicle.fence.is_level()) return maps;
  const Vector3 left = -best.pose().linear().col(0);
  maps.from_the_side =
      score_slice(planning, search, plan::look_at(best.position_m, best.position_m + left), maps.best_score);
  return maps;
}

std::vector<std::string> coverage_images(const plan::ViewPlanning& planning) {
  const std::vector<Surfel>& points = planning.target.surface;
  std::vector<Vector3> points_m(points.size());
  std::ranges::transform(points, points_m.begin(), &Surfel::position_m);
  const bool in_2d = planning.options.views.in_2d;
  const Vector3 first = planning.views.front().pose().linear().col(2);
  const bool has_back = std::ranges::any_of(
      planning.views, [&](const plan::View& view) { return view.pose().linear().col(2).dot(first) < 0; });
  std::vector<std::string> pictures;
  for (int side = 0; side < (has_back && !in_2d ? 2 : 1); ++side) {
    const Vector3 ahead = in_2d ? Vector3(0, 0, -1) : (side == 0 ? first : Vector3(-first.x(), -first.y(), first.z()));
    const Sheet sheet = sheet_for(plan::look_at(Vector3::Zero(), ahead), points_m, 0.1);
    std::vector<std::pair<double, std::size_t>> far_first(points.size());
    // What is unseen comes forward a little, or its neighbours would paint it over.
    const double lead_m = 15 / sheet.px_per_m;
    for (std::size_t i = 0; i < points.size(); ++i)
      far_first[i] = {(planning.causes[i] ? lead_m : 0) - points_m[i].dot(ahead), i};
    std::ranges::sort(far_first);
    const double even_px = 2 * std::sqrt(sheet.width * sheet.height / static_cast<double>(points.size()));
    Image image = blank_image(sheet.width, sheet.height);
    for (const auto& [nearness_m, i] : far_first) {
      const double brightness = in_2d ? 1 : 0.45 + 0.55 * std::abs(points[i].normal.dot(ahead));
      paint_square(image, sheet.pixel_from_world * points_m[i],
                   in_2d ? 8 : std::min(even_px, std::max(1.5 * points[i].radius_m * sheet.px_per_m, 13.0)),
                   dimmed(coverage_color(planning.causes[i]), brightness));
    }
    pictures.push_back(image_element(image, "The target, coloured by whether it is seen"));
  }
  return pictures;
}

std::string view_preview(const plan::ViewPlanning& planning, std::size_t view) {
  constexpr double kLongSidePx = 420;
  Camera camera = planning.options.views.camera;
  const double shrink = kLongSidePx / std::max(camera.width, camera.height);
  camera.width = static_cast<int>(std::ceil(camera.width * shrink));
  camera.height = static_cast<int>(std::ceil(camera.height * shrink));
  const Pose pose = planning.views[view].pose();
  const Eigen::Matrix3d direction_from_pixel = pose.linear() * camera.intrinsics().inverse();
  const Vector3 light = pose.linear() * Vector3(-0.4, -0.5, -0.77);
  Image image = blank_image(camera.width, camera.height);
  static constexpr int kPatchPx = 8;
  const int across = kernels::divide_up(camera.width, kPatchPx);
  kernels::parallel_each(across * kernels::divide_up(camera.height, kPatchPx), [&](std::size_t patch) {
    const auto pixel_of = [corner = Eigen::Vector2i(patch % across, patch / across)](int i) -> Eigen::Vector2i {
      return corner * kPatchPx + Eigen::Vector2i(i % kPatchPx, i / kPatchPx);
    };
    std::vector<Vector3> directions(std::size_t{kPatchPx} * kPatchPx);
    for (int i = 0; i < std::ssize(directions); ++i)
      directions[i] = (direction_from_pixel * pixel_of(i).cast<double>().homogeneous()).normalized();
    const auto hits = planning.world->trace_bundle(pose.translation(), directions);
    for (int i = 0; i < std::ssize(hits); ++i) {
      const auto& hit = hits[i];
      const Eigen::Vector2i pixel = pixel_of(i);
      if (!hit || pixel.x() >= camera.width || pixel.y() >= camera.height) continue;
      const Rgb color = planning.target.contains(hit->position_m, 0.01) ? Rgb{255, 205, 130} : Rgb{185, 190, 200};
      std::ranges::copy(dimmed(color, 0.3 + 0.69 * std::abs(hit->normal.dot(light))),
                        image.pixel(pixel.x(), pixel.y()));
    }
  });
  return image_element(image, fmt::format("What view {} shows", view + 1));
}

}  // namespace vestige::report
