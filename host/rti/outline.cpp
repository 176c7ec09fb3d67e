#include "host/rti/outline.h"

#include <Eigen/Cholesky>

#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

constexpr int kRays = 180;

Vector2 ray(int i) { return {std::cos(2 * std::numbers::pi * i / kRays), std::sin(2 * std::numbers::pi * i / kRays)}; }

/// An edge as strong as this counts half.
constexpr float kClearEdge = 0.1f;

float saturated(float edge) { return std::max(edge, 0.0f) / (std::max(edge, 0.0f) + kClearEdge); }

}  // namespace

EdgeMap::EdgeMap(const std::vector<Window>& windows) {
  constexpr float kDark = 0.03f;
  constexpr float kClearSlope = 0.06f;
  const Eigen::Index width = windows.front().values.rows();
  const Eigen::Index height = windows.front().values.cols();
  cosine_ = sine_ = Eigen::ArrayXXf::Zero(width, height);
  if (width < 3 || height < 3) return;
  for (const Window& window : windows) {
    Eigen::ArrayXXf level = window.values;
    blur(level, {1, 1});
    const auto part = [&](int x, int y) { return level.block(x, y, width - 2, height - 2); };
    Eigen::ArrayXXf nearby = level;  // Dividing by the level itself would draw each edge to its dark side.
    blur(nearby, {2, 4});
    const Eigen::ArrayXXf per_level = (nearby.block(1, 1, width - 2, height - 2) + kDark).inverse();
    const Eigen::ArrayXXf x = (part(2, 1) - part(0, 1)) * per_level;
    const Eigen::ArrayXXf y = (part(1, 2) - part(1, 0)) * per_level;
    // It grows ever more slowly with the slope, but never stops, so that an edge keeps its crest.
    const Eigen::ArrayXXf weight =
        (x.square() + y.square() + kClearSlope * kClearSlope).rsqrt().pow(1.5f) / static_cast<float>(windows.size());
    cosine_.block(1, 1, width - 2, height - 2) += (x.square() - y.square()) * weight;
    sine_.block(1, 1, width - 2, height - 2) += 2 * x * y * weight;
  }
}

float EdgeMap::edge_at(const Vector2& point, const Vector2& direction) const {
  if (!(point.minCoeff() >= 0 && point.x() < static_cast<double>(sine_.rows() - 1) &&
        point.y() < static_cast<double>(sine_.cols() - 1)))
    return 0;
  const Eigen::Vector2i corner = point.cast<int>();
  const Eigen::Vector2f t = (point - corner.cast<double>()).cast<float>();
  const auto between = [&](const Eigen::ArrayXXf& values) {
    return Eigen::Vector2f(1 - t.x(), t.x())
        .dot(values.block<2, 2>(corner.x(), corner.y()).matrix() * Eigen::Vector2f(1 - t.y(), t.y()));
  };
  const Eigen::Vector2f d = direction.cast<float>();
  return between(cosine_) * (d.x() * d.x() - d.y() * d.y()) + between(sine_) * 2 * d.x() * d.y();
}

/// Each edge votes for the centres along its normal.
std::vector<Circle> EdgeMap::vote(double least_radius, double most_radius) const {
  constexpr int kPeaks = 8;
  const double cell = std::max(1.0, least_radius / 30);
  Eigen::ArrayXXf votes =
      Eigen::ArrayXXf::Zero(static_cast<Eigen::Index>(static_cast<double>(sine_.rows()) / cell) + 1,
                            static_cast<Eigen::Index>(static_cast<double>(sine_.cols()) / cell) + 1);
  const int steps = static_cast<int>((most_radius - least_radius) / cell) + 1;
  for (Eigen::Index y = 0; y < sine_.cols(); ++y) {
    for (Eigen::Index x = 0; x < sine_.rows(); ++x) {
      const float edge = std::sqrt(cosine_(x, y) * cosine_(x, y) + sine_(x, y) * sine_(x, y));
      if (edge < 0.2f * kClearEdge) continue;
      const Vector2 normal = Vector2(std::sqrt(std::max(edge + cosine_(x, y), 0.0f)),
                                     std::copysign(std::sqrt(std::max(edge - cosine_(x, y), 0.0f)), sine_(x, y)))
                                 .normalized();
      for (int step = 0; step < 2 * steps; ++step) {
        const int out = step / 2;
        const Vector2 at = (Vector2(x, y) + normal * (step % 2 == 0 ? 1 : -1) * (least_radius + out * cell)) / cell +
                           Vector2(0.5, 0.5);
        const Eigen::Vector2i index = at.cast<int>();
        if (at.minCoeff() >= 0 && index.x() < votes.rows() && index.y() < votes.cols())
          votes(index.x(), index.y()) += saturated(edge);
      }
    }
  }
  blur(votes, {1});
  Eigen::ArrayXXf around = votes;
  blur(around, {1, 2, 4});
  votes -= around;  // A patch of busy texture gets many votes, but no peak.

  std::vector<Circle> circles;
  for (int peak = 0; peak < kPeaks; ++peak) {
    Eigen::Array2i best;
    if (votes.maxCoeff(&best.x(), &best.y()) <= 0) break;
    circles.push_back({best.cast<double>() * cell, (least_radius + most_radius) / 2});
    const Eigen::Array2i low = (best - 4).max(0);
    const Eigen::Array2i size = (best + 5).min(Eigen::Array2i(votes.rows(), votes.cols())) - low;
    votes.block(low.x(), low.y(), size.x(), size.y()) = 0;
  }
  return circles;
}

std::vector<Circle> EdgeMap::find_circles() const {
  constexpr double kLeastRadius = 7;
  constexpr double kGrowth = 1.2;
  const double most_radius = 0.55 * static_cast<double>(std::min(sine_.rows(), sine_.cols()));
  std::vector<std::vector<Circle>> by_size(
      static_cast<std::size_t>(std::max(std::log(most_radius / kLeastRadius) / std::log(kGrowth) + 1, 0.0)));
  kernels::parallel_each(by_size.size(), [&](std::size_t size) {
    const double least = kLeastRadius * std::pow(kGrowth, size);
    by_size[size] = vote(least, least * kGrowth);
    for (Circle& circle : by_size[size]) {
      const auto support_at = [&](double radius) {
        float sum = 0;
        for (int i = 0; i < kRays; ++i) sum += saturated(edge_at(circle.center + radius * ray(i), ray(i)));
        return sum;
      };
      for (int step = 0; step <= static_cast<int>(least * (kGrowth - 1)) + 1; ++step) {
        if (const double support = support_at(least + step); support > circle.support)
          circle = {circle.center, least + step, support};
      }
      circle = refine(circle, 1.5 + 0.04 * circle.radius);
    }
  });
  std::vector<Circle> circles;
  for (const std::vector<Circle>& some : by_size) circles.insert(circles.end(), some.begin(), some.end());
  return circles;
}

Circle EdgeMap::refine(Circle circle, double reach) const {
  constexpr double kStep = 0.25;
  for (int round = 0; round < 8; ++round, reach = std::max(0.65 * reach, 1.5)) {
    Eigen::Matrix3d normal_matrix = 1e-3 * Eigen::Matrix3d::Identity();
    Vector3 pull = Vector3::Zero();
    circle.support = 0;
    for (int i = 0; i < kRays; ++i) {
      const Vector2 direction = ray(i);
      double offset = 0;
      float strongest = 0;
      for (int step = -static_cast<int>(reach / kStep); step <= static_cast<int>(reach / kStep); ++step) {
        const float edge = edge_at(circle.center + (circle.radius + step * kStep) * direction, direction);
        if (edge > strongest) std::tie(strongest, offset) = std::pair(edge, step * kStep);
      }
      const double weight = saturated(strongest) * std::pow(1 - std::pow(offset / reach, 2), 2);
      normal_matrix += weight * direction.homogeneous() * direction.homogeneous().transpose();
      pull += weight * offset * direction.homogeneous();
      circle.support += weight / kRays;
    }
    const Vector3 change = normal_matrix.llt().solve(pull).cwiseMax(-reach).cwiseMin(reach);
    circle.center += change.head<2>();
    circle.radius += change.z();
  }
  return circle;
}

}  // namespace vestige::rti
