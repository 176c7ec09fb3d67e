#include "host/report/overlay.h"

#include <fmt/core.h>

#include "host/io/image/jpeg.h"
#include "host/report/html.h"

namespace vestige::report {

Overlay::Overlay(const Image& background, Eigen::Matrix<double, 3, 4> pixel_from_world, double zoom)
    : zoom_(zoom),
      size_(zoom * Vector2(background.shape.width, background.shape.height)),
      pixel_from_world_(std::move(pixel_from_world)),
      elements_(fmt::format(R"(<image width="{:g}" height="{:g}" href="{}"/>)", size_.x(), size_.y(),
                            data_url("image/jpeg", io::encode_jpeg(background, 88)))) {}

std::optional<Vector2> Overlay::project(const Vector3& point_m) const {
  constexpr double kClosestM = 0.3;
  const Vector3 pixel = pixel_from_world_ * point_m.homogeneous();
  if (pixel.z() < kClosestM) return std::nullopt;
  return zoom_ * (pixel.hnormalized().array() + 0.5);
}

void Overlay::add_line(const std::vector<Vector3>& points_m, std::string_view style) {
  std::string run;
  for (std::size_t i = 0; i <= points_m.size(); ++i) {
    if (const auto pixel = i < points_m.size() ? project(points_m[i]) : std::nullopt) {
      run += fmt::format("{:.1f},{:.1f} ", pixel->x(), pixel->y());
    } else if (!run.empty()) {
      elements_ += fmt::format(R"(<polyline class="{}" points="{}"/>)", style, run);
      run.clear();
    }
  }
}

void Overlay::add_dot(const Vector3& point_m, double radius_px, std::string_view style) {
  if (const auto pixel = project(point_m)) {
    elements_ +=
        fmt::format(R"(<circle class="{}" cx="{:.1f}" cy="{:.1f}" r="{}"/>)", style, pixel->x(), pixel->y(), radius_px);
  }
}

void Overlay::add_label(const Vector3& point_m, std::string_view text, std::string_view style) {
  if (const auto pixel = project(point_m)) {
    elements_ += fmt::format(R"(<text class="{}" x="{:.1f}" y="{:.1f}">{}</text>)", style, pixel->x() + 9,
                             pixel->y() - 9, escape_html(text));
  }
}

void Overlay::add_box(const Box& box, std::string_view style) {
  const Bounds box_m(-box.size_m / 2, box.size_m / 2);
  const auto corner_m = [&](int bits) {
    return box.world_from_box() * box_m.corner(static_cast<Bounds::CornerType>(bits));
  };
  for (int from = 0; from < 8; ++from) {
    for (const int axis : {1, 2, 4}) {
      if ((from & axis) == 0) add_line({corner_m(from), corner_m(from | axis)}, style);
    }
  }
}

std::string Overlay::svg(std::string_view description) const {
  return fmt::format(R"(<svg viewBox="0 0 {:g} {:g}" role="img" aria-label="{}">{}</svg>)", size_.x(), size_.y(),
                     escape_html(description), elements_);
}

}  // namespace vestige::report
