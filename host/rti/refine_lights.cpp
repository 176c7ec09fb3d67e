#include "host/rti/refine_lights.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cstring>

#include "host/rti/basis.h"
#include "kernels/runtime/color.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

/// One pixel in all photos.
struct LitSample {
  std::vector<double> greys;      ///< Linear; NaN where it is clipped.
  std::vector<Vector3> nearness;  ///< What each light is here, less what it is at the target's middle.
  std::vector<double> weights;
  Vector3 scaled_normal = Vector3::Zero();
  double ambient = 0;
};

double linear_grey(const std::uint8_t* row, int x, int bits, bool is_linear) {
  double sum = 0;
  for (int channel = 0; channel < 3; ++channel) {
    std::uint16_t level = row[3 * x + channel];
    if (bits == 16) std::memcpy(&level, row + std::size_t{2} * (3 * x + channel), 2);
    const double share = level / (bits == 16 ? 65535.0 : 255.0);
    if (share > 0.985) return NAN;
    sum += is_linear ? share : kernels::linear_from_srgb(share);
  }
  return sum / 3;
}

/// As long as the lamp is strong there.
Vector3 near_light(const NearLamps& near, std::size_t photo, const Vector3& point_m) {
  const Vector3 offset_m = near.positions_m[photo] - point_m;
  return offset_m * (near.powers[photo] / std::pow(offset_m.norm(), 3));
}

/// Scaled so that the typical one has length 1.
std::pair<std::vector<Vector3>, double> lights_at_middle(const LightModel& lighting) {
  if (!lighting.near) return {lighting.lights, 1};
  std::vector<Vector3> lights(lighting.lights.size());
  std::vector<double> strengths(lights.size());
  for (std::size_t i = 0; i < lights.size(); ++i)
    strengths[i] = (lights[i] = near_light(*lighting.near, i, lighting.near->center_m)).norm();
  const double scale = 1 / kernels::median(strengths);
  for (Vector3& light : lights) light *= scale;
  return {lights, scale};
}

std::vector<LitSample> sample_photos(const PhotoStack& photos, const LightModel& lighting) {
  constexpr double kSamples = 6000;
  const ImageShape shape = photos.shape;
  const int gap = std::max(1, static_cast<int>(std::sqrt(static_cast<double>(shape.pixels()) / kSamples)));
  std::vector<Eigen::Vector2i> pixels;
  for (int y = gap / 2; y < shape.height; y += gap) {
    for (int x = gap / 2; x < shape.width; x += gap) pixels.emplace_back(x, y);
  }
  std::vector<LitSample> samples(
      pixels.size(), {std::vector<double>(photos.count), std::vector<Vector3>(photos.count, Vector3::Zero()),
                      std::vector<double>(photos.count)});
  photos.read_each([&](std::size_t photo, RowReader& rows) {
    std::vector<std::uint8_t> row(shape.row_bytes());
    int rows_read = 0;
    for (std::size_t i = 0; i < pixels.size(); ++i) {
      for (; rows_read <= pixels[i].y(); ++rows_read) rows.read_rows(1, row.data());
      samples[i].greys[photo] = linear_grey(row.data(), pixels[i].x(), shape.bits, lighting.linear);
    }
  });
  const auto [middle, scale] = lights_at_middle(lighting);
  for (std::size_t i = 0; lighting.near && i < pixels.size(); ++i) {
    const NearLamps& near = *lighting.near;
    const Vector3 ray = near.ray_from_pixel * Vector3(pixels[i].x(), pixels[i].y(), 1);
    const double reach = near.normal.dot(near.center_m) / near.normal.dot(ray);
    for (std::size_t photo = 0; photo < photos.count && reach > 0 && std::isfinite(reach); ++photo)
      samples[i].nearness[photo] = scale * near_light(near, photo, reach * ray) - middle[photo];
  }
  return samples;
}

/// Weighs its photos against shadows, and against what the last fit misses by more than `tolerance` of the albedo.
void fit_sample(LitSample& sample, const std::vector<Vector3>& lights, double tolerance) {
  constexpr double kDarkest = 0.004;
  constexpr double kAmbientDoubt = 0.2;
  double mean = 0;
  for (const double grey : sample.greys) mean += (std::isnan(grey) ? 1 : grey) / static_cast<double>(lights.size());
  const double albedo = sample.scaled_normal.norm();
  Eigen::Matrix4d normal = 1e-9 * Eigen::Matrix4d::Identity();
  Eigen::Vector4d right = Eigen::Vector4d::Zero();
  for (std::size_t photo = 0; photo < lights.size(); ++photo) {
    const double grey = sample.greys[photo];
    sample.weights[photo] = 0;
    if (!(grey > std::max(kDarkest, 0.3 * mean))) continue;
    const Eigen::Vector4d light = (lights[photo] + sample.nearness[photo]).homogeneous();
    const double miss = grey - sample.scaled_normal.dot(light.head<3>()) - sample.ambient;
    const double weight = sample.weights[photo] =
        albedo > 0 ? std::pow(1 + std::pow(miss / (tolerance * albedo), 2), -2) : 1;
    normal += weight * light * light.transpose();
    right += weight * grey * light;
  }
  if (normal(3, 3) < 5) std::ranges::fill(sample.weights, 0);
  normal(3, 3) *= 1 + kAmbientDoubt;
  const Eigen::Vector4d solution = normal.inverse() * right;
  sample.scaled_normal = solution.head<3>();
  sample.ambient = solution[3];
}

Vector3 fit_light(const std::vector<LitSample>& samples, std::size_t photo, const Vector3& given, Refine what) {
  // Normals that spread less than about the root of this, in radians, say less than the given light.
  constexpr double kTrust = 0.002;
  Eigen::Matrix3d normal = Eigen::Matrix3d::Zero();
  Vector3 right = Vector3::Zero();
  for (const LitSample& sample : samples) {
    if (sample.weights[photo] == 0) continue;
    const Vector3& b = sample.scaled_normal;
    const double weight = sample.weights[photo] / (b.squaredNorm() + 0.01);
    normal += weight * b * b.transpose();
    right += weight * (sample.greys[photo] - sample.ambient - b.dot(given + sample.nearness[photo])) * b;
  }
  normal.diagonal().array() += kTrust * normal.trace() + 0.1;
  if (what == Refine::strengths) return given * (1 + given.dot(right) / given.dot(normal * given));
  return given + normal.inverse() * right;
}

/// The linear map that brings `lights` nearest to `given`, across and along each by how well those agree.
Eigen::Matrix3d gauge_for(const std::vector<Vector3>& lights, const std::vector<Vector3>& given) {
  Eigen::Matrix3d gauge = Eigen::Matrix3d::Identity();
  for (int round = 0; round < 4; ++round) {
    std::vector<Vector3> misses(lights.size());
    std::vector<double> across(lights.size());
    std::vector<double> along(lights.size());
    for (std::size_t i = 0; i < lights.size(); ++i) {
      misses[i] = given[i].normalized() - (gauge * lights[i]).normalized();
      across[i] = misses[i].squaredNorm();
      const double weakness = std::log(given[i].norm() / (gauge * lights[i]).norm());
      along[i] = weakness * weakness;
      misses[i] += weakness * (gauge * lights[i]).normalized();
    }
    // From the medians of chi-squared with two degrees of freedom, and with one.
    const double across_variance = kernels::median(across) / 1.386 + 1e-6;
    const double along_variance = kernels::median(along) / 0.455 + 1e-6;
    Eigen::MatrixXd normal = Eigen::MatrixXd::Identity(9, 9);
    Eigen::VectorXd right = Eigen::VectorXd::Zero(9);
    for (std::size_t i = 0; i < lights.size(); ++i) {
      const Vector3 unit = (gauge * lights[i]).normalized();
      const Eigen::Matrix3d radial = unit * unit.transpose();
      const double oddness = across[i] / across_variance + along[i] / along_variance;
      const Eigen::Matrix3d weight =
          ((Eigen::Matrix3d::Identity() - radial) / across_variance + radial / along_variance) / (1 + oddness / 20);
      for (Eigen::Index a = 0; a < 3; ++a) {
        right.segment<3>(3 * a) += unit[a] * (weight * misses[i]);
        for (Eigen::Index b = 0; b < 3; ++b) normal.block<3, 3>(3 * a, 3 * b) += unit[a] * unit[b] * weight;
      }
    }
    const Eigen::VectorXd step = normal.ldlt().solve(right);
    gauge = (Eigen::Matrix3d::Identity() + Eigen::Matrix3d(step.data())) * gauge;
  }
  return gauge;
}

/// Errors of a log differ from photo to photo, while a surface that is not quite matte asks for changes that are smooth
/// in the light. So of each smooth pattern in `changes`, no more is kept than their scatter would give by chance.
Eigen::VectorXd without_trends(Eigen::VectorXd changes, const std::vector<Vector3>& lights) {
  constexpr double kChance = 2.5;  // Standard deviations.
  Eigen::MatrixXd patterns = design_matrix(lights.size() < 20 ? Basis::hsh4 : Basis::hsh9, lights).transpose();
  if (patterns.rows() <= patterns.cols() + 1) return changes * 0;
  Eigen::VectorXd amounts(patterns.cols());
  for (Eigen::Index k = 0; k < patterns.cols(); ++k) {
    for (Eigen::Index before = 0; before < k; ++before)
      patterns.col(k) -= patterns.col(k).dot(patterns.col(before)) * patterns.col(before);
    patterns.col(k) *= patterns.col(k).norm() > 1e-6 ? 1 / patterns.col(k).norm() : 0;
    changes -= (amounts[k] = patterns.col(k).dot(changes)) * patterns.col(k);
  }
  const double chance = kChance * changes.norm() / std::sqrt(static_cast<double>(patterns.rows() - patterns.cols()));
  for (Eigen::Index k = 0; k < patterns.cols(); ++k)
    changes += patterns.col(k) * (std::abs(amounts[k]) > chance ? chance * chance / amounts[k] : amounts[k]);
  return changes;
}

/// As `refine_lights` returns them.
std::vector<Vector3> trusted(const std::vector<Vector3>& found, const std::vector<Vector3>& given) {
  std::vector<Vector3> lights(given.size());
  Eigen::MatrixXd changes = Eigen::MatrixXd::Zero(std::ssize(given), 4);
  for (int i = 0; i < changes.rows(); ++i) {
    lights[i] = given[i].normalized();
    // A black photo, or one of something else, has no light to find.
    if (!(found[i].dot(lights[i]) > 0.1 * given[i].norm())) continue;
    for (int axis = 0; axis < 3; ++axis) changes(i, axis) = found[i][axis] / found[i].norm() - lights[i][axis];
    changes(i, 3) = std::log(found[i].norm() / given[i].norm());
  }
  for (int column = 0; column < 4; ++column) changes.col(column) = without_trends(changes.col(column), lights);
  for (int i = 0; i < changes.rows(); ++i)
    lights[i] =
        (lights[i] + Vector3(changes(i, 0), changes(i, 1), changes(i, 2))).normalized() * std::exp(changes(i, 3));
  return lights;
}

}  // namespace

std::vector<Vector3> refine_lights(const PhotoStack& photos, const LightModel& lighting, Refine what) {
  const int rounds = what == Refine::strengths ? 6 : 16;
  std::vector<LitSample> samples = sample_photos(photos, lighting);
  const std::vector<Vector3> given = lights_at_middle(lighting).first;
  std::vector<Vector3> lights = given;
  for (int round = 0; round < rounds; ++round) {
    const double tolerance = std::max(0.05, 0.4 * std::pow(0.75, round));
    kernels::parallel_chunks(samples.size(), 256, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) fit_sample(samples[i], lights, tolerance);
    });
    kernels::parallel_each(lights.size(), [&](std::size_t i) { lights[i] = fit_light(samples, i, given[i], what); });
    if (what == Refine::strengths) continue;
    const Eigen::Matrix3d gauge = gauge_for(lights, given);
    const Eigen::Matrix3d for_normals = gauge.inverse().transpose();
    for (Vector3& light : lights) light = gauge * light;
    for (LitSample& sample : samples) sample.scaled_normal = for_normals * sample.scaled_normal;
  }
  return trusted(lights, given);
}

}  // namespace vestige::rti
