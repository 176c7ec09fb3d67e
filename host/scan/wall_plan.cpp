#include "host/scan/wall_plan.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <span>

#include "host/scan/downsample.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

constexpr int kPlanCells = 128;
constexpr int kFacingBins = 180;

int wrapped(int index, int count) { return (index % count + count) % count; }

/// Of the parabola through three values, in steps from the middle one.
double peak_offset(double before, double at, double after) {
  return 0.5 * (after - before) / std::max(2 * at - before - after, 1e-12);
}

std::array<int, 2> floor_cell(const Vector3& point_m, double voxel_m) {
  const Eigen::Array2d cell = (point_m.head<2>() / (4 * voxel_m)).array().floor().min(1e9).max(-1e9);
  return {static_cast<int>(cell.x()), static_cast<int>(cell.y())};
}

/// Each cell has the sum of its normals as a complex number, so the two faces of a wall do not match each other.
/// Returns the transform of that image, scaled to an energy of 1.
cv::Mat spectrum_of(const WallPlan& plan, double yaw_rad, double cell_m) {
  cv::Mat_<cv::Vec2f> image(kPlanCells, kPlanCells, cv::Vec2f(0, 0));
  const Eigen::Matrix2f turn = Eigen::Rotation2Dd(yaw_rad).toRotationMatrix().cast<float>();
  for (const WallPlan::Wall& wall : plan.walls) {
    const Eigen::Vector2f at = (turn * wall.position_m / static_cast<float>(cell_m)).array() + kPlanCells / 2.0f;
    if (at.minCoeff() < 0 || at.maxCoeff() >= kPlanCells - 1) continue;
    const Eigen::Vector2f normal = turn * wall.normal;
    const Eigen::Vector2i low = at.cast<int>();
    const Eigen::Vector2f share = at - low.cast<float>();
    for (int corner = 0; corner < 4; ++corner) {
      const float weight = (corner % 2 == 0 ? 1 - share.x() : share.x()) * (corner < 2 ? 1 - share.y() : share.y());
      image(low.y() + corner / 2, low.x() + corner % 2) += cv::Vec2f(normal.x(), normal.y()) * weight;
    }
  }
  // The root keeps one high wall from outvoting all else.
  float energy = 1e-20f;
  for (cv::Vec2f& cell : std::span(image[0], image.total())) {
    if (cell[0] == 0 && cell[1] == 0) continue;
    const float length = std::sqrt(cell.dot(cell));
    cell *= 1 / std::sqrt(length + 1e-6f);
    energy += length;
  }
  cv::Mat spectrum;
  cv::dft(image * (1 / std::sqrt(energy)), spectrum);
  return spectrum;
}

std::vector<double> likely_turns_rad(const WallPlan& source, const WallPlan& target, int most) {
  Eigen::ArrayXf twice(2 * kFacingBins);
  twice << target.facing, target.facing;
  Eigen::ArrayXf fit(kFacingBins);
  for (int turn = 0; turn < kFacingBins; ++turn) fit[turn] = (source.facing * twice.segment(turn, kFacingBins)).sum();
  std::vector<std::pair<float, double>> peaks;
  for (int turn = 0; turn < kFacingBins; ++turn) {
    const float before = fit[wrapped(turn - 1, kFacingBins)];
    const float after = fit[wrapped(turn + 1, kFacingBins)];
    if (fit[turn] > before && fit[turn] >= after)
      peaks.emplace_back(fit[turn], radians(turn + peak_offset(before, fit[turn], after)));
  }
  std::ranges::sort(peaks, std::greater());
  std::vector<double> turns_rad;
  for (int i = 0; i < std::min<std::ptrdiff_t>(most, std::ssize(peaks)); ++i)
    turns_rad.insert(turns_rad.end(), {peaks[i].second, peaks[i].second + std::numbers::pi});
  return turns_rad;
}

/// As the shift in cells, and the height.
std::vector<std::pair<Vector2, float>> peaks_of(const cv::Mat_<cv::Vec2f>& fit) {
  constexpr float kLeastCorrelation = 0.03f;
  std::vector<std::pair<Vector2, float>> peaks;
  for (int y = 0; y < kPlanCells; ++y) {
    for (int x = 0; x < kPlanCells; ++x) {
      const float height = fit(y, x)[0];
      if (height < kLeastCorrelation) continue;
      const auto at = [&](int dx, int dy) { return fit((y + dy) & (kPlanCells - 1), (x + dx) & (kPlanCells - 1))[0]; };
      bool is_peak = true;
      for (int i = 0; i < 9 && is_peak; ++i) is_peak = at(i % 3 - 1, i / 3 - 1) <= height;
      if (!is_peak) continue;
      peaks.emplace_back(Vector2(std::remainder(x, kPlanCells) + peak_offset(at(-1, 0), height, at(1, 0)),
                                 std::remainder(y, kPlanCells) + peak_offset(at(0, -1), height, at(0, 1))),
                         height);
    }
  }
  return peaks;
}

}  // namespace

WallPlan::WallPlan(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals, double voxel)
    : facing(Eigen::ArrayXf::Zero(kFacingBins)), voxel_m(voxel) {
  constexpr std::size_t kFloorSample = 48;
  constexpr std::size_t kUprightSample = 300;
  constexpr double kFacingSigmaDeg = 1.5;
  Eigen::ArrayXf counts = facing;
  for (std::size_t i = 0; i < points_m.size(); ++i) {
    if (normals[i].z() > 0.9) {
      floor_m.push_back(points_m[i]);
      double& height_m = floor_heights_m.try_emplace(floor_cell(points_m[i], voxel_m), INFINITY).first->second;
      height_m = std::min(height_m, points_m[i].z());
    }
    if (std::abs(normals[i].z()) > 0.7) continue;
    upright_m.push_back(points_m[i]);
    walls.push_back({points_m[i].head<2>().cast<float>(), normals[i].head<2>().cast<float>()});
    ++counts[wrapped(static_cast<int>(std::lround(degrees(std::atan2(normals[i].y(), normals[i].x())))), kFacingBins)];
  }
  floor_m = sample_of(floor_m, kFloorSample);
  if (walls.empty()) return;
  for (int bin = 0; bin < kFacingBins; ++bin) {
    for (int step = -4; step <= 4; ++step) {
      facing[bin] += counts[wrapped(bin + step, kFacingBins)] *
                     static_cast<float>(std::exp(-0.5 * step * step / (kFacingSigmaDeg * kFacingSigmaDeg)));
    }
  }
  facing = facing.sqrt();
  center_m = middle_of(upright_m).head<2>();
  upright_m = sample_of(upright_m, kUprightSample);
  std::vector<float> distances_m;
  distances_m.reserve(walls.size());
  for (Wall& wall : walls) distances_m.push_back((wall.position_m -= center_m.cast<float>()).norm());
  const auto nearly_all = distances_m.begin() + std::ssize(distances_m) * 19 / 20;
  std::nth_element(distances_m.begin(), nearly_all, distances_m.end());
  radius_m = *nearly_all;
}

double cell_for(const WallPlan& source, const WallPlan& target) {
  constexpr double kRadiusInCells = 44;  // The rest of the image is room to shift in.
  return std::max(0.7 * target.voxel_m, std::max(source.radius_m, target.radius_m) / kRadiusInCells);
}

std::vector<PlanMatch> correlate(const WallPlan& source, const WallPlan& target, int turns) {
  if (source.walls.empty() || target.walls.empty()) return {};
  const double cell_m = cell_for(source, target);
  const cv::Mat of_target = spectrum_of(target, 0, cell_m);
  const std::vector<double> turns_rad = likely_turns_rad(source, target, turns);
  std::vector<std::vector<PlanMatch>> by_turn(turns_rad.size());
  kernels::parallel_each(turns_rad.size(), [&](std::size_t i) {
    cv::Mat fit;
    cv::mulSpectrums(of_target, spectrum_of(source, turns_rad[i], cell_m), fit, 0, true);
    cv::dft(fit, fit, cv::DFT_INVERSE | cv::DFT_SCALE);
    for (const auto& [shift, height] : peaks_of(fit)) {
      Pose pose(Eigen::AngleAxisd(turns_rad[i], Vector3::UnitZ()));
      pose.translation().head<2>() =
          target.center_m + shift * cell_m - pose.linear().topLeftCorner<2, 2>() * source.center_m;
      by_turn[i].push_back({pose, height});
    }
  });
  std::vector<PlanMatch> matches;
  for (const std::vector<PlanMatch>& some : by_turn) matches.insert(matches.end(), some.begin(), some.end());
  std::ranges::stable_sort(matches, std::greater(), &PlanMatch::correlation);
  return matches;
}

Pose with_floors_joined(const WallPlan& source, const WallPlan& target, Pose target_from_source) {
  constexpr std::size_t kFewestShared = 3;
  if (source.floor_m.empty() || target.floor_m.empty()) return target_from_source;
  std::vector<double> rises_m;
  for (const Vector3& in_source_m : source.floor_m) {
    const Vector3 point_m = target_from_source * in_source_m;
    const auto below = target.floor_heights_m.find(floor_cell(point_m, target.voxel_m));
    if (below != target.floor_heights_m.end()) rises_m.push_back(below->second - point_m.z());
  }
  target_from_source.translation().z() +=
      rises_m.size() >= kFewestShared
          ? kernels::median(rises_m)
          : middle_of(target.floor_m).z() - (target_from_source * middle_of(source.floor_m)).z();
  return target_from_source;
}

Eigen::MatrixXf plan_spectrum(const WallPlan& plan, double cell_m) {
  constexpr int kDirections = 60;
  constexpr int kFrequencies = 32;
  const cv::Mat_<cv::Vec2f> spectrum = spectrum_of(plan, 0, cell_m);
  Eigen::MatrixXf polar = Eigen::MatrixXf::Zero(kDirections, kFrequencies);
  for (int direction = 0; direction < 2 * kDirections; ++direction) {
    const Vector2 along = Eigen::Rotation2Dd(std::numbers::pi * direction / kDirections) * Vector2::UnitX();
    for (int frequency = 0; frequency < kFrequencies; ++frequency) {
      const Vector2 at = along * (frequency + 2);
      const Eigen::Vector2i low = at.array().floor().cast<int>();
      const Vector2 share = at - low.cast<double>();
      for (int corner = 0; corner < 4; ++corner) {
        const cv::Vec2f& value =
            spectrum(wrapped(low.y() + corner / 2, kPlanCells), wrapped(low.x() + corner % 2, kPlanCells));
        polar(direction % kDirections, frequency) +=
            static_cast<float>((corner % 2 == 0 ? 1 - share.x() : share.x()) *
                               (corner < 2 ? 1 - share.y() : share.y()) * std::sqrt(value.dot(value)));
      }
    }
  }
  polar = polar.cwiseSqrt();
  polar.rowwise() -= polar.colwise().mean().eval();
  return polar.normalized();
}

}  // namespace vestige::scan
