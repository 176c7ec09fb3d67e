#include "host/report/site_image.h"

#include <algorithm>

#include "host/plan/path/viewing.h"
#include "host/rti/color.h"
#include "host/rti/resample.h"

namespace vestige::report {
namespace {

constexpr int kWidth = 1400;
constexpr int kHeight = 800;
constexpr int kOversampling = 2;

/// A parallel projection: x and y in pixels, and z the depth in the same unit.
using Projection = Eigen::Affine3d;

Eigen::Matrix3d view_from_world(const std::vector<FlightDrawing>& flights) {
  const auto flown =
      std::ranges::find_if(flights, [](const FlightDrawing& flight) { return !flight.world_from_views.empty(); });
  const Vector3 ahead =
      flown == flights.end() ? Vector3::UnitX() : Vector3(flown->world_from_views.front().linear().col(2));
  const double yaw_rad = std::atan2(ahead.y(), ahead.x()) + radians(52);
  return plan::look_at(Vector3::Zero(), {std::cos(yaw_rad), std::sin(yaw_rad), -0.75}).linear().transpose();
}

/// Fits all but the outermost hundredth of the surface, and all of the flights.
Projection frame_site(const site::SiteModel& model, const std::vector<FlightDrawing>& flights) {
  const Eigen::Matrix3d rotation = view_from_world(flights);
  Bounds seen_m(Vector3::Zero(), Vector3::Zero());
  for (int axis = 0; axis < 2; ++axis) {
    std::vector<double> values_m;
    for (std::size_t i = 0; i < model.surface.size(); i += model.surface.size() / 50000 + 1) {
      values_m.push_back(rotation.row(axis).dot(model.surface[i].position_m));
    }
    std::ranges::sort(values_m);
    seen_m.min()[axis] = values_m[values_m.size() / 200];
    seen_m.max()[axis] = values_m[values_m.size() - 1 - values_m.size() / 200];
  }
  for (const FlightDrawing& flight : flights) {
    for (const auto* trajectory_m : {&flight.camera_trajectory_m, &flight.lamp_trajectory_m}) {
      for (const Vector3& point_m : *trajectory_m) seen_m.extend(rotation * point_m);
    }
  }
  const Vector3 size_m = seen_m.sizes().cwiseMax(model.voxel_m());
  const double px_per_m = 0.86 * std::min(kWidth / size_m.x(), kHeight / size_m.y());
  return Eigen::Translation3d(kWidth / 2.0, kHeight / 2.0, 0) * Eigen::Scaling(px_per_m) *
         Eigen::Translation3d(-seen_m.center()) * Projection(rotation);
}

class Splats {
 public:
  explicit Splats(const Projection& projection)
      : projection_(Eigen::Scaling(double{kOversampling}) * projection),
        px_per_m_(projection_.linear().row(0).norm()),
        depth_(Eigen::ArrayXXf::Constant(kOversampling * kWidth, kOversampling * kHeight, INFINITY)),
        brightness_(Eigen::ArrayXXf::Zero(depth_.rows(), depth_.cols())) {}

  void add(const Surfel& surfel) {
    Vector3 normal = projection_.linear() * surfel.normal / px_per_m_;
    if (normal.z() > 0 && surfel.oriented) return;
    if (normal.z() > 0) normal = -normal;
    const Vector3 center = projection_ * surfel.position_m;
    const double radius = std::max(surfel.radius_m * px_per_m_, 1.0);
    const auto brightness = static_cast<float>(0.38 + 0.62 * std::max(0.0, normal.dot(Vector3(0.3, -0.35, -0.89))));
    const Eigen::Array2d last(depth_.rows() - 1, depth_.cols() - 1);
    const Eigen::Array2i low = (center.head<2>().array() - radius).max(0).min(last + 1).cast<int>();
    const Eigen::Array2i high = (center.head<2>().array() + radius).max(-1).min(last).cast<int>();
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int x = low.x(); x <= high.x(); ++x) {
        Vector3 offset(x - center.x(), y - center.y(), 0);
        offset.z() = offset.dot(normal) / std::max(-normal.z(), 0.15);
        const auto depth = static_cast<float>(center.z() + offset.z());
        if (offset.squaredNorm() > radius * radius || depth >= depth_(x, y)) continue;
        depth_(x, y) = depth;
        brightness_(x, y) = brightness;
      }
    }
  }

  /// A pixel darkens where its neighbours are nearer, which outlines things.
  [[nodiscard]] Image picture() const {
    constexpr int kReach = 4;
    const Vector3 stone(236, 226, 208);
    Image image({static_cast<int>(depth_.rows()), static_cast<int>(depth_.cols()), 8});
    for (int y = 0; y < image.shape.height; ++y) {
      for (int x = 0; x < image.shape.width; ++x) {
        Vector3 color(32, 34, 39);
        if (std::isfinite(depth_(x, y))) {
          double step = 0;
          for (const auto& [dx, dy] : {std::pair{-kReach, 0}, {kReach, 0}, {0, -kReach}, {0, kReach}}) {
            const float other =
                depth_(std::clamp(x + dx, 0, image.shape.width - 1), std::clamp(y + dy, 0, image.shape.height - 1));
            step += std::clamp((depth_(x, y) - other) / kReach - 2, 0.0f, 6.0f);
          }
          color = stone * (brightness_(x, y) / (1 + 0.1 * step));
        }
        std::transform(color.data(), color.data() + 3, image.pixel(x, y), rti::to_byte);
      }
    }
    return rti::shrink(image, kWidth);
  }

 private:
  Projection projection_;
  double px_per_m_;
  Eigen::ArrayXXf depth_, brightness_;
};

}  // namespace

std::string site_image(const site::SiteModel& model, const std::vector<FlightDrawing>& flights) {
  // A surface with no known side cannot be seen through from behind, so its roof is cut off above the flights.
  double cut_m = -INFINITY;
  for (const FlightDrawing& flight : flights) {
    if (!flight.world_from_views.empty())
      cut_m = std::max(cut_m, flight.box.center_m.z() + flight.box.size_m.z() / 2 + 1);
  }
  const Projection projection = frame_site(model, flights);
  Splats splats(projection);
  for (const Surfel& surfel : model.surface) {
    if (surfel.oriented || std::isinf(cut_m) || surfel.position_m.z() < cut_m) splats.add(surfel);
  }

  Eigen::Matrix<double, 3, 4> pixel_from_world = projection.affine();
  pixel_from_world.row(2) << 0, 0, 0, 1;
  Overlay overlay(splats.picture(), pixel_from_world);
  for (const FlightDrawing& flight : flights) flight.draw_on(overlay, 3);
  for (const Vector3& station_m : model.stations_m) overlay.add_dot(station_m, 6, "station");
  for (const FlightDrawing& flight : flights) {
    overlay.add_label(flight.box.center_m + Vector3(0, 0, flight.box.size_m.z() / 2), flight.name, "target");
  }
  return overlay.svg("The site, with the scanner's stations and the flights");
}

}  // namespace vestige::report
