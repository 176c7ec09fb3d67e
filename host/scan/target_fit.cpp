#include "host/scan/target_fit.h"

#include <Eigen/Eigenvalues>
#include <bit>
#include <complex>
#include <span>

#include "host/scan/pattern_search.h"
#include "kernels/runtime/median.h"

namespace vestige::scan {
namespace {

constexpr double kSmallestSphereRadiusM = 0.025;
constexpr std::size_t kFewestOnSphere = 12;
constexpr std::size_t kFewestOnChequer = 24;

bool is_sphere_radius(double radius_m) {
  return radius_m >= kSmallestSphereRadiusM && radius_m <= kLargestTargetRadiusM;
}

double error_from(const TargetFit& sphere, const Eigen::Vector4d& point) {
  return (point.head<3>() - sphere.center_m).norm() - sphere.radius_m;
}

/// A target is a whole cap that stands free, where an edge, a pipe or a corner goes on to either side.
bool is_free_standing_cap(const TargetPoints& around, const TargetFit& sphere, const Vector3& facing, double noise_m) {
  const Vector3 right = facing.unitOrthogonal();
  const Vector3 up = facing.cross(right);
  unsigned on_cap = 0;
  unsigned beside = 0;
  int on = 0;
  int off = 0;
  for (const Eigen::Vector4d& point : around) {
    const Vector3 offset = (point.head<3>() - sphere.center_m) / sphere.radius_m;
    const Vector2 across(offset.dot(right), offset.dot(up));
    const unsigned sector = 1U << (static_cast<int>(std::atan2(across.y(), across.x()) * 4 / std::numbers::pi + 8) % 8);
    const bool is_on = std::abs(error_from(sphere, point)) < 3 * noise_m + 0.01 * sphere.radius_m;
    if (across.norm() < 0.9 && offset.dot(facing) > 0) ++(is_on ? on : off);
    if (is_on && across.norm() > 0.5) on_cap |= sector;
    if (offset.norm() > 1.2 && across.norm() < 1.6 && offset.dot(facing) > -0.3) beside |= sector;
  }
  return std::popcount(on_cap) >= 7 && std::popcount(beside) <= 3 && on > 6 * off;
}

/// A plane through points, and where they lie in it.
struct FlatPatch {
  explicit FlatPatch(const TargetPoints& points) {
    Eigen::Vector4d mean = Eigen::Vector4d::Zero();
    for (const Eigen::Vector4d& point : points) mean += point / static_cast<double>(points.size());
    Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
    for (const Eigen::Vector4d& point : points)
      moments += (point - mean).head<3>() * (point - mean).head<3>().transpose();
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
    solver.computeDirect(moments / static_cast<double>(points.size()));
    is_flat = solver.eigenvalues()[0] < 0.03 * solver.eigenvalues()[1] &&
              solver.eigenvalues()[1] > 0.2 * solver.eigenvalues()[2];
    middle_m = mean.head<3>();
    mean_brightness = mean.w();
    axes = solver.eigenvectors().rightCols<2>();
  }

  [[nodiscard]] std::complex<double> place_of(const Vector3& point_m) const {
    const Vector2 place_m = axes.transpose() * (point_m - middle_m);
    return {place_m.x(), place_m.y()};
  }

  bool is_flat;
  Vector3 middle_m;
  double mean_brightness;
  Eigen::Matrix<double, 3, 2> axes;
};

/// Round a chequer's centre, brightness rises and falls twice. Its magnitude is the correlation with that wave.
std::complex<double> second_harmonic(const TargetPoints& points, const FlatPatch& patch, const Vector3& center_m) {
  const std::complex<double> center = patch.place_of(center_m);
  std::complex<double> sum;
  double variance = 1e-30;
  for (const Eigen::Vector4d& point : points) {
    const std::complex<double> offset = patch.place_of(point.head<3>()) - center;
    const double brightness = point.w() - patch.mean_brightness;
    sum += offset * offset * (brightness / (std::norm(offset) + 1e-12));
    variance += brightness * brightness;
  }
  return sum / std::sqrt(variance * static_cast<double>(points.size()) / 2);
}

}  // namespace

std::optional<TargetFit> guess_sphere(const TargetPoints& nearest) {
  constexpr std::size_t kUsed = 14;
  if (nearest.size() < kFewestOnSphere) return std::nullopt;
  const std::span used(nearest.data(), std::min(nearest.size(), kUsed));
  Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
  Eigen::Vector4d right = Eigen::Vector4d::Zero();
  for (const Eigen::Vector4d& point : used) {
    const Vector3 offset_m = (point - used[0]).head<3>();
    const Eigen::Vector4d row = (2 * offset_m).homogeneous();
    normal += row * row.transpose();
    right += row * offset_m.squaredNorm();
  }
  const Eigen::Vector4d solved = normal.inverse() * right;
  const TargetFit sphere{used[0].head<3>() + solved.head<3>(), std::sqrt(solved.w() + solved.head<3>().squaredNorm())};
  if (!is_sphere_radius(sphere.radius_m)) return std::nullopt;
  double squares_m2 = 0;
  for (const Eigen::Vector4d& point : used) squares_m2 += std::pow(error_from(sphere, point), 2);
  return squares_m2 < static_cast<double>(used.size()) * std::pow(0.05 * sphere.radius_m, 2) ? std::optional(sphere)
                                                                                             : std::nullopt;
}

std::optional<TargetFit> fit_sphere(const TargetPoints& around, const TargetFit& guess) {
  TargetFit sphere = guess;
  Vector3 facing = Vector3::Zero();
  double noise_m = 0.1 * guess.radius_m;
  for (int iteration = 0; iteration < 10; ++iteration) {
    Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
    Eigen::Vector4d right = Eigen::Vector4d::Zero();
    std::vector<double> errors_m;
    facing.setZero();
    for (const Eigen::Vector4d& point : around) {
      const double error_m = error_from(sphere, point);
      if (std::abs(error_m) > 3 * noise_m + 0.01 * sphere.radius_m) continue;
      const Eigen::Vector4d row = (point.head<3>() - sphere.center_m).normalized().homogeneous();
      normal += row * row.transpose();
      right += row * error_m;
      facing += row.head<3>();
      errors_m.push_back(std::abs(error_m));
    }
    if (errors_m.size() < kFewestOnSphere) return std::nullopt;
    const Eigen::Matrix4d inverse = normal.inverse();
    sphere.center_m += (inverse * right).head<3>();
    sphere.radius_m += (inverse * right).w();
    noise_m = 1.48 * kernels::median(errors_m) * (1 + 4 / static_cast<double>(errors_m.size()));
    sphere.sigma_m = std::hypot(noise_m * std::sqrt(inverse.topLeftCorner<3, 3>().trace() / 2), 2e-4);
    if (!is_sphere_radius(sphere.radius_m)) return std::nullopt;
  }
  const bool is_target = noise_m < std::max(0.003, 0.03 * sphere.radius_m) && sphere.sigma_m < 0.1 * sphere.radius_m &&
                         is_free_standing_cap(around, sphere, facing.normalized(), noise_m);
  return is_target ? std::optional(sphere) : std::nullopt;
}

std::optional<TargetFit> guess_chequer(const TargetPoints& nearest) {
  constexpr double kLeastCorrelation = 0.62;
  if (nearest.size() < kFewestOnChequer) return std::nullopt;
  const FlatPatch patch(nearest);
  if (!patch.is_flat || std::abs(second_harmonic(nearest, patch, nearest[0].head<3>())) < kLeastCorrelation)
    return std::nullopt;
  return TargetFit{nearest[0].head<3>(), (nearest.back() - nearest[0]).head<3>().norm()};
}

std::optional<TargetFit> fit_chequer(const TargetPoints& around, const TargetFit& guess) {
  constexpr double kLeastCorrelation = 0.87;
  TargetPoints points;
  std::ranges::copy_if(around, std::back_inserter(points), [&](const Eigen::Vector4d& point) {
    return (point.head<3>() - guess.center_m).norm() <= 1.001 * guess.radius_m;
  });
  if (points.size() < kFewestOnChequer) return std::nullopt;
  const FlatPatch patch(points);
  const auto count = static_cast<double>(points.size());
  const double spacing_m = guess.radius_m * std::sqrt(std::numbers::pi / count);
  // Of the centre's two coordinates, and the turn as an arc at the patch's rim.
  const auto correlation = [&](const Vector3& at_m) {
    const std::complex<double> turn = std::polar(2 / spacing_m, -at_m.z() / guess.radius_m);
    Eigen::Array4d sums = Eigen::Array4d::Zero();
    for (const Eigen::Vector4d& point : points) {
      const std::complex<double> offset = (patch.place_of(point.head<3>()) - std::complex(at_m.x(), at_m.y())) * turn;
      const double pattern = std::clamp(offset.real(), -1.0, 1.0) * std::clamp(offset.imag(), -1.0, 1.0);
      const double brightness = point.w() - patch.mean_brightness;
      sums += Eigen::Array4d(pattern * brightness, pattern * pattern, pattern, brightness * brightness);
    }
    return sums[0] / std::sqrt((sums[1] - sums[2] * sums[2] / count) * sums[3] + 1e-30);
  };
  const std::complex<double> start_m = patch.place_of(guess.center_m);
  const double turn_rad = std::arg(second_harmonic(points, patch, guess.center_m)) / 2 - std::numbers::pi / 4;
  const Vector3 best_m = maximise_near({start_m.real(), start_m.imag(), turn_rad * guess.radius_m}, 3,
                                       0.15 * guess.radius_m, 0.02 * spacing_m, correlation);
  const Vector3 center_m = patch.middle_m + patch.axes * best_m.head<2>();
  if (!patch.is_flat || correlation(best_m) < kLeastCorrelation ||
      (center_m - guess.center_m).norm() > 0.4 * guess.radius_m)
    return std::nullopt;
  return TargetFit{center_m, guess.radius_m, std::hypot(0.2 * spacing_m, 3e-4)};
}

}  // namespace vestige::scan
