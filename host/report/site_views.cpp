#include "host/report/site_views.h"

#include <fmt/core.h>

#include "host/geometry/cloud.h"
#include "host/map/voxel_set.h"
#include "kernels/runtime/parallel.h"

namespace vestige::report {
namespace {

constexpr std::array kAxisNames = {"x", "y", "z"};

void tint_unseen(const map::UnseenSpace& unseen, const Vector3& origin_m, double depth_m, SiteView& view) {
  constexpr int kBlockPx = 4;
  constexpr int kDepths = 24;
  const Vector3 violet(150, 80, 235);
  const Eigen::Affine3d world_from_pixel = view.sheet.pixel_from_world.inverse();
  kernels::parallel_each((view.sheet.height + kBlockPx - 1) / kBlockPx, [&](std::size_t row) {
    const int top = static_cast<int>(row) * kBlockPx;
    for (int left = 0; left < view.sheet.width; left += kBlockPx) {
      double share = 0;
      for (int i = 0; i < kDepths; ++i) {
        const Vector3 pixel(left + kBlockPx / 2.0, top + kBlockPx / 2.0,
                            (i + 0.5) / kDepths * depth_m * view.sheet.px_per_m);
        share += unseen.contains(world_from_pixel * pixel - origin_m) ? 1.0 / kDepths : 0;
      }
      for (int y = top; y < std::min(top + kBlockPx, view.sheet.height); ++y) {
        for (int x = left; x < std::min(left + kBlockPx, view.sheet.width); ++x) {
          std::uint8_t* rgb = view.image.pixel(x, y);
          for (int c = 0; c < 3; ++c)
            rgb[c] = static_cast<std::uint8_t>(std::lerp<double>(rgb[c], violet[c], 0.5 * std::sqrt(share)));
        }
      }
    }
  });
}

}  // namespace

double round_step(double span, double count) {
  const double power = std::pow(10, std::floor(std::log10(span / count)));
  const double leading = span / count / power;
  return power * (leading > 5 ? 10 : (leading > 2 ? 5 : 2));
}

Overlay SiteView::overlay() const {
  Eigen::Matrix<double, 3, 4> flat = sheet.pixel_from_world.affine();
  flat.row(2) << 0, 0, 0, 1;
  Overlay overlay(image, flat);
  const double longest_m = std::max(shown_m.min().cwiseAbs().maxCoeff(), 1.0);
  const double step_m = round_step(shown_m.sizes()[axes[0]], longest_m > 1e4 ? 6 : 14);
  for (const int axis : axes) {
    const int other = axes[0] + axes[1] - axis;
    for (auto line = static_cast<std::int64_t>(std::ceil(shown_m.min()[axis] / step_m + 0.4));; ++line) {
      Vector3 from_m = shown_m.min();
      from_m[axis] = static_cast<double>(line) * step_m;
      if (from_m[axis] > shown_m.max()[axis]) break;
      Vector3 to_m = from_m;
      to_m[other] = shown_m.max()[other];
      overlay.add_line({from_m, to_m}, "grid");
      overlay.add_label(from_m, fmt::format("{} {:.10g}", kAxisNames.at(axis), from_m[axis]), "tick");
    }
  }
  return overlay;
}

std::string SiteView::caption() const {
  return fmt::format("{}, with {} to the right and {} up, in metres.", axes[1] == 1 ? "From above" : "From the side",
                     kAxisNames.at(axes[0]), kAxisNames.at(axes[1]));
}

std::vector<SiteView> site_views(const site::SiteModel& model, const map::UnseenSpace* unseen, const Bounds& flown_m,
                                 const Bounds& held_m) {
  constexpr int kWidthPx = 900;
  constexpr int kHeightPx = 620;
  constexpr double kBorderM = 1.2;
  std::vector<Vector3> obstacles_m;
  for (const kernels::Int3& voxel : model.obstacles())
    obstacles_m.emplace_back(map::center_of({voxel.x, voxel.y, voxel.z}, model.voxel_m()) + model.origin_m());
  std::vector<SiteView> views;
  for (const std::array<int, 2>& axes : {std::array{0, 1}, std::array{0, 2}, std::array{1, 2}}) {
    Bounds shown_m = geometry::grown(held_m, kBorderM);
    const double px_per_m = std::min(kWidthPx / shown_m.sizes()[axes[0]], kHeightPx / shown_m.sizes()[axes[1]]);
    Vector3 half_m = shown_m.sizes() / 2;
    half_m[axes[0]] = kWidthPx / px_per_m / 2;
    half_m[axes[1]] = kHeightPx / px_per_m / 2;
    shown_m = Bounds(shown_m.center() - half_m, shown_m.center() + half_m);
    Eigen::Matrix3d rotation;
    rotation.row(0) = Vector3::Unit(axes[0]);
    rotation.row(1) = -Vector3::Unit(axes[1]);
    rotation.row(2) = rotation.row(0).cross(rotation.row(1));
    const int depth = 3 - axes[0] - axes[1];
    Vector3 corner_m = shown_m.min();
    corner_m[axes[1]] = shown_m.max()[axes[1]];
    corner_m[depth] =
        (rotation(2, depth) > 0 ? flown_m.min() : flown_m.max())[depth] - rotation(2, depth) * model.voxel_m();
    const Sheet sheet{Eigen::Scaling(px_per_m) * Eigen::Affine3d(rotation) * Eigen::Translation3d(-corner_m), px_per_m,
                      kWidthPx, kHeightPx};
    SiteView& view = views.emplace_back(
        SiteView{axes, shown_m, sheet, depth_image(sheet, obstacles_m, model.voxel_m(), shown_m.sizes()[depth] + 1)});
    if (unseen != nullptr) tint_unseen(*unseen, model.origin_m(), flown_m.sizes()[depth] + 2 * model.voxel_m(), view);
  }
  return views;
}

}  // namespace vestige::report
