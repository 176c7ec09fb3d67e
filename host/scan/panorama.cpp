#include "host/scan/panorama.h"

#include <algorithm>

#include "host/scan/brightness.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

constexpr double kTurnRad = 2 * std::numbers::pi;

struct Beam {
  float azimuth_rad, height, range_m, value;  // `height` is the projected elevation.
};

std::vector<Beam> beams_of(const Cloud& scan, const Vector3& scanner_m, PanoramaProjection projection) {
  constexpr std::size_t kMostBeams = 6'000'000;
  constexpr double kSteepestMercatorRad = radians(75);
  const std::size_t stride = scan.points_m.size() / kMostBeams + 1;
  const Brightness brightness(scan);
  if (!brightness.is_known()) return {};
  std::vector<Beam> beams(scan.points_m.size() / stride);
  kernels::parallel_chunks(beams.size(), 65536, [&](std::size_t begin, std::size_t end) {
    for (std::size_t beam = begin; beam < end; ++beam) {
      // A fixed stride would beat against the scanner's grid.
      const std::size_t i = beam * stride + kernels::mix_bits(beam) % stride;
      const Eigen::Vector3f offset_m = (scan.points_m[i] - scanner_m).cast<float>();
      float height = std::atan2(offset_m.z(), offset_m.head<2>().norm());
      if (projection == PanoramaProjection::mercator)
        height = std::abs(height) < kSteepestMercatorRad ? std::asinh(std::tan(height)) : NAN;
      beams[beam] = {std::atan2(offset_m.y(), offset_m.x()), height, offset_m.norm(), brightness.at(i)};
    }
  });
  std::erase_if(beams, [](const Beam& beam) { return !std::isfinite(beam.height + beam.value); });
  return beams;
}

/// Crops to what the scanner swept, and takes pixels a little larger than its steps.
void frame(const std::vector<Beam>& beams, Panorama& panorama) {
  constexpr int kSectors = 180;
  constexpr double kSectorRad = kTurnRad / kSectors;
  constexpr double kOverlapRad = radians(12);  // A full turn repeats this much, so that no feature is cut in two.
  constexpr double kMostPixels = 1.2e6;
  Eigen::ArrayXXi is_swept = Eigen::ArrayXXi::Zero(kSectors, kSectors);
  for (const Beam& beam : beams) {
    const auto sector = [](double angle_rad) {
      return static_cast<int>(angle_rad / kSectorRad + kSectors / 2.0) % kSectors;
    };
    is_swept(sector(beam.azimuth_rad), sector(beam.height)) = 1;
  }
  int widest_gap = 0;
  int gap_end = 0;
  for (int sector = 0, gap = 0; sector < 2 * kSectors; ++sector) {
    gap = is_swept.row(sector % kSectors).any() ? 0 : gap + 1;
    if (gap > widest_gap) std::tie(widest_gap, gap_end) = std::pair{gap, sector + 1};
  }
  const double span_rad = widest_gap > 0 ? (kSectors - widest_gap) * kSectorRad : kTurnRad + kOverlapRad;
  const auto [lowest, highest] = std::ranges::minmax(beams, {}, &Beam::height);
  panorama.pixel_rad = std::max(kSectorRad * std::sqrt(is_swept.sum() / static_cast<double>(beams.size())),
                                std::sqrt(span_rad * (highest.height - lowest.height) / kMostPixels));
  panorama.corner = {(gap_end - kSectors / 2.0) * kSectorRad + span_rad, highest.height};
  panorama.width = static_cast<int>(span_rad / panorama.pixel_rad) + 2;
  panorama.height = static_cast<int>((highest.height - lowest.height) / panorama.pixel_rad) + 2;
}

/// Empty pixels take the mean of their neighbours, which closes the gaps between a scanner's lines.
void fill_gaps(std::vector<float>& values, Panorama& panorama) {
  const std::vector<float> known_m = panorama.range_m;
  for (int y = 1; y + 1 < panorama.height; ++y) {
    for (int pixel = y * panorama.width + 1; pixel + 1 < (y + 1) * panorama.width; ++pixel) {
      if (known_m[pixel] > 0) continue;
      Eigen::Array3f sum = Eigen::Array3f::Zero();
      for (const int other : {pixel - 1, pixel + 1, pixel - panorama.width, pixel + panorama.width}) {
        if (known_m[other] > 0) sum += Eigen::Array3f(values[other], known_m[other], 1);
      }
      if (sum[2] > 0) std::tie(values[pixel], panorama.range_m[pixel]) = std::pair{sum[0] / sum[2], sum[1] / sum[2]};
    }
  }
}

/// Real reflectance fills a small part of its range, on a scale that each maker chooses.
std::vector<std::uint8_t> equalised(const std::vector<float>& values, const std::vector<float>& range_m) {
  std::vector<float> sorted;
  for (std::size_t i = 0; i < values.size(); i += values.size() / 50000 + 1) {
    if (range_m[i] > 0) sorted.push_back(values[i]);
  }
  std::ranges::sort(sorted);
  std::vector<float> steps;
  for (std::size_t level = 1; level < 256 && !sorted.empty(); ++level)
    steps.push_back(sorted[level * sorted.size() / 256]);
  std::vector<std::uint8_t> levels(values.size(), 128);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (range_m[i] > 0) levels[i] = std::ranges::lower_bound(steps, values[i]) - steps.begin();
  }
  return levels;
}

}  // namespace

std::optional<Vector3> Panorama::point_at(const Vector2& pixel) const {
  constexpr double kLargestStep = 0.1;
  const Eigen::Vector2i first = pixel.array().floor().cast<int>();
  if (first.minCoeff() < 1 || first.x() + 2 >= width || first.y() + 2 >= height) return std::nullopt;
  const Eigen::Array44f around_m =
      Eigen::ArrayXXf::Map(range_m.data(), width, height).block<4, 4>(first.x() - 1, first.y() - 1);
  if (!(around_m.maxCoeff() < (1 + kLargestStep) * around_m.minCoeff())) return std::nullopt;
  const Vector2 rest = pixel - first.cast<double>();
  const double at_m = Vector2(1 - rest.x(), rest.x())
                          .dot(around_m.block<2, 2>(1, 1).matrix().cast<double>() * Vector2(1 - rest.y(), rest.y()));
  const Vector2 angles = corner - pixel * pixel_rad;
  const double elevation_rad =
      projection == PanoramaProjection::mercator ? std::atan(std::sinh(angles.y())) : angles.y();
  return scanner_m + at_m * Vector3(std::cos(elevation_rad) * std::cos(angles.x()),
                                    std::cos(elevation_rad) * std::sin(angles.x()), std::sin(elevation_rad));
}

std::optional<Panorama> make_panorama(const Cloud& scan, const Vector3& scanner_m, PanoramaProjection projection) {
  constexpr std::size_t kFewestBeams = 1000;
  const std::vector<Beam> beams = beams_of(scan, scanner_m, projection);
  if (beams.size() < kFewestBeams) return std::nullopt;
  Panorama panorama{projection, scanner_m};
  frame(beams, panorama);
  std::vector<float> values(static_cast<std::size_t>(panorama.width) * panorama.height);
  std::vector<float> counts(values.size());
  panorama.range_m.resize(values.size());
  for (const Beam& beam : beams) {
    const std::size_t row = std::lround((panorama.corner.y() - beam.height) / panorama.pixel_rad);
    double left_rad = panorama.corner.x() - beam.azimuth_rad + panorama.pixel_rad / 2;
    left_rad -= kTurnRad * std::floor(left_rad / kTurnRad);
    for (; left_rad / panorama.pixel_rad < panorama.width; left_rad += kTurnRad) {
      const std::size_t pixel = row * panorama.width + static_cast<std::size_t>(left_rad / panorama.pixel_rad);
      const float share = 1 / ++counts[pixel];
      values[pixel] += share * (beam.value - values[pixel]);
      panorama.range_m[pixel] += share * (beam.range_m - panorama.range_m[pixel]);
    }
  }
  for (int pass = 0; pass < 3; ++pass) fill_gaps(values, panorama);
  panorama.brightness = equalised(values, panorama.range_m);
  return panorama;
}

}  // namespace vestige::scan
