#include "host/sim/mesh_builder.h"

#include "host/rti/color.h"

namespace vestige::sim {

Rgb MeshBuilder::vary(Rgb color, double variety) {
  const double brightness = 1 + random_.uniform(-variety, variety);
  const double warmth = random_.uniform(-variety, variety) / 4;
  return {rti::to_byte(color[0] * (brightness + warmth)), rti::to_byte(color[1] * brightness),
          rti::to_byte(color[2] * (brightness - warmth))};
}

void MeshBuilder::add_quad(const std::array<Vector3, 4>& corners_m, Rgb color) {
  const auto first = static_cast<std::int32_t>(mesh_.vertices_m.size());
  mesh_.vertices_m.insert(mesh_.vertices_m.end(), corners_m.begin(), corners_m.end());
  mesh_.colors.resize(mesh_.vertices_m.size(), color);
  mesh_.triangles.push_back({first, first + 1, first + 2});
  mesh_.triangles.push_back({first, first + 2, first + 3});
}

void MeshBuilder::add_box(const Vector3& low_m, const Vector3& high_m, Rgb color) {
  const Bounds box(low_m.cwiseMin(high_m), low_m.cwiseMax(high_m));
  const auto corner = [&](int bits) { return box.corner(static_cast<Bounds::CornerType>(bits)); };
  for (int axis = 0; axis < 3; ++axis) {
    const int u = 1 << (axis + 1) % 3;
    const int v = 1 << (axis + 2) % 3;
    const int far = 1 << axis;
    add_quad({corner(0), corner(v), corner(u | v), corner(u)}, color);
    add_quad({corner(far), corner(far | u), corner(far | u | v), corner(far | v)}, color);
  }
}

void MeshBuilder::add_grid(const Patch& patch, int columns, int rows, Rgb color) {
  for (int row = 0; row <= rows; ++row) {
    for (int column = 0; column <= columns; ++column) {
      const auto here = static_cast<std::int32_t>(mesh_.vertices_m.size());
      mesh_.vertices_m.push_back(patch(static_cast<double>(column) / columns, static_cast<double>(row) / rows));
      if (row == 0 || column == 0) continue;
      const std::int32_t below = here - columns - 1;
      mesh_.triangles.push_back({below - 1, below, here});
      mesh_.triangles.push_back({below - 1, here, here - 1});
    }
  }
  mesh_.colors.resize(mesh_.vertices_m.size(), color);
}

void MeshBuilder::add_turned(const Vector3& foot_m, const std::vector<Vector2>& outline_m, Rgb color) {
  constexpr int kSides = 32;
  for (std::size_t i = 1; i < outline_m.size(); ++i) {
    const auto band = [&](double u, double v) -> Vector3 {
      const Vector2 at_m = outline_m[i - 1] + (outline_m[i] - outline_m[i - 1]) * v;
      return foot_m + Vector3(at_m.x() * std::cos(radians(360 * u)), at_m.x() * std::sin(radians(360 * u)), at_m.y());
    };
    add_grid(band, kSides, 1, color);
  }
}

void MeshBuilder::add_masonry(const Patch& wall, const Vector2& size_m, const Masonry& style,
                              const std::vector<Opening>& openings) {
  constexpr double kJointM = 0.014;
  const auto add_piece = [&](const Vector2& low_m, const Vector2& high_m, Rgb color) {
    std::array<Vector2, 4> corners_m = {low_m, Vector2(high_m.x(), low_m.y()), high_m, Vector2(low_m.x(), high_m.y())};
    int inside = 0;
    for (Vector2& corner_m : corners_m) {
      for (const auto& [center_m, radius_m] : openings) {
        if ((corner_m - center_m).norm() >= radius_m) continue;
        corner_m = center_m + (corner_m - center_m).normalized() * radius_m;
        ++inside;
      }
    }
    const auto at = [&](int i) { return wall(corners_m[i].x(), corners_m[i].y()); };
    if (inside < 4) add_quad({at(0), at(1), at(2), at(3)}, color);
  };
  const Rgb mortar = {rti::to_byte(style.color[0] * 0.72), rti::to_byte(style.color[1] * 0.7),
                      rti::to_byte(style.color[2] * 0.68)};
  const int courses = static_cast<int>(std::ceil(size_m.y() / style.course_m));
  for (int course = 0; course < courses; ++course) {
    const double bottom_m = size_m.y() * course / courses;
    const double top_m = size_m.y() * (course + 1) / courses;
    for (double left_m = 0; left_m < size_m.x();) {
      double right_m = left_m + style.block_m * random_.uniform(left_m == 0 ? 0.3 : 0.8, 1.2);
      if (right_m > size_m.x() - 0.1) right_m = size_m.x();
      add_piece({left_m, bottom_m}, {right_m, bottom_m + kJointM}, mortar);
      add_piece({left_m, bottom_m + kJointM}, {left_m + kJointM, top_m}, mortar);
      add_piece({left_m + kJointM, bottom_m + kJointM}, {right_m, top_m}, vary(style.color, style.variety));
      left_m = right_m;
    }
  }
}

void MeshBuilder::add_ring(const Vector3& center_m, const Vector3& start, const Vector3& axis_m, double inner_m,
                           double outer_m, double sweep_rad, const std::array<Rgb, 2>& colors) {
  constexpr double kStoneM = 0.28;
  const int pairs = static_cast<int>(sweep_rad * outer_m / kStoneM / 2);
  const int stones = 2 * pairs + (sweep_rad < 6 ? 1 : 0);  // An arch has a keystone; a full ring must close evenly.
  const std::array<Vector2, 4> section = {Vector2(inner_m, -0.5), {inner_m, 0.5}, {outer_m, 0.5}, {outer_m, -0.5}};
  for (int stone = 0; stone < stones; ++stone) {
    const Rgb color = vary(colors[stone % 2], 0.04);
    const auto at = [&](int joint, int corner) -> Vector3 {
      const Vector3 spoke = Eigen::AngleAxisd(sweep_rad * joint / stones, axis_m.normalized()) * start;
      return center_m + spoke * section[corner % 4].x() + axis_m * section[corner % 4].y();
    };
    for (int side = 0; side < 4; ++side) {
      add_quad({at(stone, side), at(stone + 1, side), at(stone + 1, side + 1), at(stone, side + 1)}, color);
    }
  }
}

}  // namespace vestige::sim
