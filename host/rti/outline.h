// Circles in a stack of photos. An outline stays where it is while shadows and highlights move, so the edges that many
// photos share count, however faint they are.
#pragma once

#include "host/rti/window.h"

namespace vestige::rti {

/// In the indices of the windows.
struct Circle {
  Vector2 center = Vector2::Zero();
  double radius = 0;
  double support = 0;  ///< From 0 to 1: how much of it runs along an edge.
};

class EdgeMap {
 public:
  /// `windows` has the same cut of each photo.
  explicit EdgeMap(const std::vector<Window>& windows);

  /// Likely circles of all sizes, refined.
  [[nodiscard]] std::vector<Circle> find_circles() const;

  /// Moves `circle` onto the edges within `reach` of it.
  [[nodiscard]] Circle refine(Circle circle, double reach) const;

 private:
  /// How strong an edge runs across `direction` at a point.
  [[nodiscard]] float edge_at(const Vector2& point, const Vector2& direction) const;
  [[nodiscard]] std::vector<Circle> vote(double least_radius, double most_radius) const;

  // The gradient at twice its angle, so that dark-to-light and light-to-dark add up.
  Eigen::ArrayXXf cosine_, sine_;
};

}  // namespace vestige::rti
