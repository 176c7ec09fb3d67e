#include "host/scan/colorize.h"

#include <algorithm>

#include "host/geometry/lens_model.h"
#include "host/scan/downsample.h"
#include "kernels/nearest/nearest.h"
#include "kernels/runtime/eigen.h"

namespace vestige::scan {
namespace {

kernels::PhotoView view_of(const Lens& lens, const Pose& world_from_camera) {
  constexpr double kMostCells = 2000;  // Along the grid's longer side.
  const auto [radius, field] = geometry::reach_of(lens);
  const Vector2 first = field.min();
  const Vector2 size = field.sizes();
  const double cells_per_unit = std::min(std::max(lens.focal_px.maxCoeff(), 200.0), kMostCells / size.maxCoeff());
  kernels::PhotoView view{.position_m = kernels::to_float3(world_from_camera.translation()),
                          .grid_left = static_cast<float>(first.x()),
                          .grid_top = static_cast<float>(first.y()),
                          .cells_per_unit = static_cast<float>(cells_per_unit),
                          .grid_columns = static_cast<int>(size.x() * cells_per_unit) + 1,
                          .grid_rows = static_cast<int>(size.y() * cells_per_unit) + 1};
  for (int row = 0; row < 3; ++row) view.rotation_rows[row] = kernels::to_float3(world_from_camera.linear().col(row));
  geometry::set_lens(view, lens, radius);
  return view;
}

template <class T>
std::vector<T> slice(const std::vector<T>& values, std::size_t first, std::size_t count) {
  return {values.data() + first, values.data() + first + count};
}

kernels::Points slice(const kernels::Points& points, std::size_t first, std::size_t count) {
  return {slice(points.x, first, count), slice(points.y, first, count), slice(points.z, first, count)};
}

kernels::PaintedSurface surface_of(const std::vector<Vector3>& points_m, const Vector3& origin_m,
                                   const kernels::Backend& backend) {
  constexpr int kNeighbours = 16;
  constexpr float kRadiusShare = 0.55f;  // Of the last neighbour's distance. It closes lines ten points' steps apart.
  constexpr std::size_t kBatch = 1 << 18;
  const std::size_t count = points_m.size();
  kernels::PaintedSurface surface{
      kernels::to_points(points_m, origin_m), {}, std::vector<float>(count), std::vector<std::uint8_t>(count, 1)};
  const auto index = backend.point_index(surface.position_m);
  index->estimate_normals(kNeighbours, {});
  surface.normal = index->normals();
  kernels::Neighbours found;
  for (std::size_t first = 0; first < count; first += kBatch) {
    index->find_nearest(slice(surface.position_m, first, std::min(kBatch, count - first)), kNeighbours, INFINITY,
                        found);
    for (std::size_t i = 0; i < found.index.size(); ++i) {
      if (found.index[i] >= 0)
        surface.radius_m[first + i / kNeighbours] = kRadiusShare * std::sqrt(found.squared_distance_m2[i]);
    }
  }
  return surface;
}

/// The back of a column hides behind no point, if no scanner saw its front. So a point that is in plain view from its
/// scanner's position faces that way, and takes no colour from behind. A point that seems hidden from its own scanner
/// has a wrong normal, as on a sparse scanner's lines across the ground.
void face_scanner(kernels::PaintedSurface& surface, std::size_t first, std::size_t count, const Vector3& scanner_m,
                  const kernels::Backend& backend) {
  constexpr double kLeastCosine = 0.1;  // A grazing beam does not tell the side.
  const auto painter =
      backend.painter({slice(surface.position_m, first, count), slice(surface.normal, first, count),
                       slice(surface.radius_m, first, count), slice(surface.is_two_sided, first, count)});
  const Lens cube_face{1000, 1000, {495, 495}, {499.5, 499.5}};
  const std::vector<std::int32_t> blank(static_cast<std::size_t>(cube_face.width) * cube_face.height);
  for (int face = 0; face < 6; ++face) {
    Pose world_from_face(Eigen::Translation3d{scanner_m});
    const double sign = face < 3 ? 1 : -1;
    world_from_face.linear() << sign * Vector3::Unit(face % 3), Vector3::Unit((face + 1) % 3),
        sign * Vector3::Unit((face + 2) % 3);
    painter->paint(view_of(cube_face, world_from_face), blank);
  }
  const std::vector<std::int32_t> seen_by = painter->painting().photo;
  for (std::size_t i = first; i < first + count; ++i) {
    const Vector3 normal = kernels::to_vector(surface.normal[i]);
    const double cosine = normal.dot((scanner_m - kernels::to_vector(surface.position_m[i])).normalized());
    if (seen_by[i - first] < 0) surface.normal.set(i, {});
    if (seen_by[i - first] < 0 || std::abs(cosine) < kLeastCosine) continue;
    surface.normal.set(i, kernels::to_float3(cosine > 0 ? normal : -normal));
    surface.is_two_sided[i] = 0;
  }
}

}  // namespace

Colorizer::Colorizer(const std::vector<Vector3>& points_m, const std::vector<ScanSpan>& scans,
                     const kernels::Backend& backend)
    : origin_m_(middle_of(points_m)) {
  kernels::PaintedSurface surface = surface_of(points_m, origin_m_, backend);
  std::size_t first = 0;
  for (const auto& [count, scanner_m] : scans) {
    if (scanner_m) face_scanner(surface, first, count, *scanner_m - origin_m_, backend);
    first += count;
  }
  painter_ = backend.painter(std::move(surface));
}

void Colorizer::paint(const Image& photo, const Lens& lens, const Pose& world_from_camera) {
  const std::size_t step = photo.shape.bits / 8;
  std::vector<std::int32_t> pixels(photo.shape.pixels());
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    const std::uint8_t* red = &photo.bytes[3 * step * i + step - 1];  // The high byte of 16 comes last.
    pixels[i] = red[0] | red[step] << 8 | red[2 * step] << 16;
  }
  painter_->paint(view_of(lens, Eigen::Translation3d(-origin_m_) * world_from_camera), pixels);
}

std::vector<std::int32_t> Colorizer::finish(std::vector<Rgb>& colors) {
  kernels::Painting painting = painter_->painting();
  for (std::size_t i = 0; i < colors.size(); ++i) {
    for (int channel = 0; channel < 3 && painting.photo[i] >= 0; ++channel)
      colors[i][channel] = painting.color[i] >> 8 * channel & 255;
  }
  return std::move(painting.photo);
}

}  // namespace vestige::scan
