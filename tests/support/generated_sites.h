// Seeded halls with what trips a planner up, and their true geometry.
#pragma once

#include "host/map/voxelize.h"
#include "kernels/runtime/parallel.h"
#include "tests/support/scenes.h"

namespace vestige::test {

/// A box in any attitude.
struct Bar {
  Pose world_from_bar;
  Vector3 half_m;
  bool is_dark = false;    ///< It returns no beam.
  bool is_hollow = false;  ///< Its mesh has an inner shell, or lacks a face, and is wound at random.

  static Bar upright(const Vector3& center_m, const Vector3& size_m) {
    return {Pose(Eigen::Translation3d(center_m)), size_m / 2};
  }

  static Bar between(const Vector3& from_m, const Vector3& to_m, double thickness_m) {
    return {
        Eigen::Translation3d((from_m + to_m) / 2) * Eigen::Quaterniond::FromTwoVectors(Vector3::UnitZ(), to_m - from_m),
        Vector3(thickness_m, thickness_m, (to_m - from_m).norm()) / 2};
  }

  /// 0 inside.
  [[nodiscard]] double distance_m(const Vector3& point_m) const {
    return ((world_from_bar.inverse() * point_m).cwiseAbs() - half_m).cwiseMax(0).norm();
  }
};

/// The target is a panel on the wall at the hall's greatest x. Everything else stands or hangs where drones want to
/// fly.
class GeneratedSite {
 public:
  explicit GeneratedSite(std::uint64_t seed) : random_(seed, 21) {
    hall_m = Bounds(Vector3::Zero(), Vector3(draw(12, 17), draw(8, 11), draw(6, 8)));
    const Vector3 size_m = hall_m.max();
    target = {{size_m.x() - 0.08, size_m.y() / 2 + draw(-1, 1), draw(2.3, 3.4)}, {0.1, draw(1.4, 2.4), draw(1, 1.6)}};
    bars.push_back(Bar::upright(target.center_m + Vector3(0.03, 0, 0), target.size_m + Vector3(0, 0.1, 0.1)));
    for (std::size_t i = 0, count = 1 + random_.below(3); i < count; ++i)
      stations_m.emplace_back(size_m.x() - draw(4.5, 6) - 2.0 * static_cast<double>(i), draw(2, size_m.y() - 2), 1.5);
    for (int i = 0; i < 2; ++i) add_wire();
    add_chain();
    add_railing();
    add_hidden_lamp();
    add_pier();
    bars.emplace_back(Bar::upright(beside_the_view(), Vector3::Constant(draw(0.45, 0.7)))).is_dark = true;
    const Vector3 window_m(size_m.x() - draw(1, 4), random_.below(2) == 0 ? 0 : size_m.y(), draw(3, 5));
    window_m_ = Bounds(window_m.array() - 0.7, window_m.array() + 0.7);
  }

  /// From a point to the nearest thing that is really there. Negative outside the hall.
  [[nodiscard]] double clearance_m(const Vector3& point_m, bool with_floor = true) const {
    Vector3 above_low_m = point_m - hall_m.min();
    if (!with_floor) above_low_m.z() = INFINITY;
    double least_m = std::min(above_low_m.minCoeff(), (hall_m.max() - point_m).minCoeff());
    for (const Bar& bar : bars) least_m = std::min(least_m, bar.distance_m(point_m));
    return least_m;
  }

  [[nodiscard]] Mesh mesh() {
    Mesh whole = mesh_of({hall_m});
    for (auto& triangle : whole.triangles) std::swap(triangle[1], triangle[2]);
    for (const Bar& bar : bars) {
      Mesh part = mesh_of({{-bar.half_m, bar.half_m}});
      if (bar.is_hollow) spoil(part, bar);
      for (Vector3& vertex_m : part.vertices_m) vertex_m = bar.world_from_bar * vertex_m;
      map::append(whole, part);
    }
    return whole;
  }

  /// Each in its scanner's frame, with beams 0.3 degrees apart, jittered, down to 60 degrees below the horizon.
  [[nodiscard]] std::vector<Cloud> scans() {
    constexpr int kColumns = 1200;
    constexpr int kRows = 500;
    const geometry::World world(mesh(), 0);
    std::vector<Cloud> clouds;
    for (const Vector3& station_m : stations_m) {
      std::vector<std::vector<Vector3>> columns_m(kColumns);
      const std::uint64_t seed = random_.bits();
      kernels::parallel_each(kColumns, [&](std::size_t column) {
        kernels::Random random(seed, column);
        for (int row = 0; row < kRows; ++row) {
          const double bearing_rad = radians(0.3 * (static_cast<double>(column) + random.uniform()));
          const double rise_rad = radians(0.3 * (row + random.uniform()) - 60);
          const Vector3 beam(std::cos(rise_rad) * std::cos(bearing_rad), std::cos(rise_rad) * std::sin(bearing_rad),
                             std::sin(rise_rad));
          const double range_m = world.range_m(station_m, beam, INFINITY);
          if (returns(station_m + range_m * beam))
            columns_m[column].emplace_back(beam * (range_m + 0.001 * random.normal()));
        }
      });
      std::vector<Vector3>& points_m = clouds.emplace_back().points_m;
      for (const std::vector<Vector3>& column_m : columns_m)
        points_m.insert(points_m.end(), column_m.begin(), column_m.end());
    }
    return clouds;
  }

  Bounds hall_m;
  Box target;
  std::vector<Bar> bars;
  std::vector<Vector3> stations_m;

 private:
  double draw(double low, double high) { return random_.uniform(low, high); }

  /// Among the lamp's positions, but off the straight view of the target, so that the target always has room.
  Vector3 beside_the_view() {
    const double side = random_.below(2) == 0 ? -1 : 1;
    return target.center_m + Vector3(-draw(1, 3.2), side * draw(1.7, 2.8), draw(-0.5, 1.8));
  }

  void add_wire() {
    const Vector3 through_m = beside_the_view();
    const double thickness_m = draw(0.006, 0.012);
    if (random_.below(2) == 0)
      return bars.push_back(Bar::between(through_m, {through_m.x(), through_m.y(), hall_m.max().z()}, thickness_m));
    const double z_m = target.center_m.z() + draw(1.6, 2.4);
    bars.push_back(Bar::between({through_m.x() + draw(-1, 0.5), 0, z_m},
                                {through_m.x() + draw(-1, 0.5), hall_m.max().y(), z_m + draw(0, 0.5)}, thickness_m));
  }

  void add_chain() {
    const Vector3 end_m = beside_the_view();
    for (int link = 0; end_m.z() + 0.12 * link < hall_m.max().z(); ++link)
      bars.push_back(Bar::upright(end_m + Vector3(0, 0, 0.12 * link),
                                  link % 2 == 0 ? Vector3(0.005, 0.025, 0.1) : Vector3(0.025, 0.005, 0.1)));
  }

  void add_railing() {
    const double x_m = hall_m.max().x() - draw(1.5, 3.5);
    const double height_m = draw(0.8, 1.2);
    bars.push_back(Bar::between({x_m, 0, height_m}, {x_m, hall_m.max().y(), height_m}, 0.025));
    for (int post = 1; 1.5 * post < hall_m.max().y(); ++post)
      bars.push_back(Bar::between({x_m, 1.5 * post, 0}, {x_m, 1.5 * post, height_m}, 0.02));
  }

  /// A banner hides it from the first station.
  void add_hidden_lamp() {
    const Vector3 lamp_m = beside_the_view();
    const double side_m = draw(0.25, 0.5);
    bars.push_back(Bar::upright(lamp_m, Vector3::Constant(side_m)));
    const Vector3 sight_m = lamp_m - stations_m.front();
    bars.push_back(
        Bar::between(stations_m.front() + 0.4 * sight_m, stations_m.front() + 0.405 * sight_m, 0.4 * 2 * side_m));
  }

  void add_pier() {
    const Vector3 size_m(draw(2, 2.6), draw(2, 2.4), draw(3.5, 4.5));
    const double y_m = stations_m.front().y() < hall_m.center().y() ? hall_m.max().y() - 1.3 : 1.3;
    Bar pier = Bar::upright({hall_m.max().x() - draw(3, 5), y_m, size_m.z() / 2}, size_m);
    pier.is_hollow = true;
    if (std::ranges::all_of(stations_m, [&](const Vector3& at_m) { return pier.distance_m(at_m) > 0.5; }))
      bars.push_back(pier);
  }

  void spoil(Mesh& mesh, const Bar& bar) {
    if (random_.below(2) == 0) {
      mesh.triangles.resize(mesh.triangles.size() - 2);  // Its top.
    } else {
      map::append(mesh, mesh_of({{-0.9 * bar.half_m, 0.9 * bar.half_m}}));
    }
    for (auto& triangle : mesh.triangles) {
      if (random_.below(3) == 0) std::swap(triangle[1], triangle[2]);
    }
  }

  [[nodiscard]] bool returns(const Vector3& hit_m) const {
    return hit_m.allFinite() && !window_m_.contains(hit_m) &&
           std::ranges::none_of(bars, [&](const Bar& bar) { return bar.is_dark && bar.distance_m(hit_m) < 1e-3; });
  }

  kernels::Random random_;
  Bounds window_m_;
};

}  // namespace vestige::test
