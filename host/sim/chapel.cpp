#include "host/sim/chapel.h"

#include "host/sim/mesh_builder.h"
#include "host/sim/relief.h"

namespace vestige::sim {
namespace {

// The nave runs along x from the door to the relief. The floor is at z = 0.
constexpr int kBays = 4;
constexpr double kBayM = 3.6;
constexpr double kLengthM = kBays * kBayM;
constexpr double kArcadeYM = 3.7;
constexpr double kArcadeThicknessM = 0.5;
constexpr double kNaveHalfM = kArcadeYM - kArcadeThicknessM / 2;
constexpr double kOuterYM = 6;
constexpr double kCapitalTopM = 3.1;
constexpr double kVaultFootM = 5.4;
constexpr double kReliefZM = 2.95;

constexpr Rgb kSandstone = {205, 184, 150};
constexpr Rgb kLimestone = {222, 212, 192};
constexpr Rgb kRedStone = {172, 104, 82};
constexpr Rgb kOak = {112, 76, 48};
constexpr std::array<Rgb, 2> kBanded = {kLimestone, kRedStone};
constexpr double kHalfTurn = std::numbers::pi;

void add_floor(MeshBuilder& builder) {
  constexpr double kTileM = 0.6;
  for (int i = 0; i * kTileM < kLengthM - 0.01; ++i) {
    for (int j = 0; j * kTileM < 2 * kOuterYM - 0.01; ++j) {
      const Vector3 corner_m(i * kTileM, j * kTileM - kOuterYM, 0);
      builder.add_masonry(
          [&](double u, double v) { return Vector3(corner_m + Vector3(u, v, 0)); }, {kTileM, kTileM},
          {.color = (i + j) % 2 == 0 ? Rgb{190, 180, 162} : Rgb{128, 98, 84}, .block_m = 9, .course_m = 9});
    }
  }
}

void add_column(MeshBuilder& builder, const Vector3& foot_m) {
  builder.add_box(foot_m + Vector3(-0.42, -0.42, 0), foot_m + Vector3(0.42, 0.42, 0.22), kSandstone);
  builder.add_turned(foot_m, {{0.36, 0.22}, {0.4, 0.27}, {0.36, 0.33}, {0.31, 0.36}, {0.33, 0.42}, {0.27, 0.47}},
                     kLimestone);
  builder.add_turned(foot_m, {{0.27, 0.47}, {0.265, 1.3}, {0.23, 2.5}}, {150, 156, 146});
  builder.add_turned(foot_m, {{0.23, 2.5}, {0.28, 2.54}, {0.24, 2.58}, {0.27, 2.72}, {0.34, 2.85}, {0.42, 2.93}},
                     kLimestone);
  builder.add_box(foot_m + Vector3(-0.43, -0.43, 2.93), foot_m + Vector3(0.43, 0.43, kCapitalTopM), kSandstone);
}

/// The arcade, the aisle's roof and the outer wall with its round windows. `side` is 1 or -1.
void add_side(MeshBuilder& builder, double side) {
  constexpr double kArchM = kBayM / 2 - 0.36;
  constexpr double kWindowZM = 3.4;
  std::vector<Opening> arches;
  std::vector<Opening> windows;
  for (int bay = 0; bay < kBays; ++bay) {
    const double x_m = (bay + 0.5) * kBayM;
    arches.push_back({{x_m, 0}, kArchM + 0.2});
    windows.push_back({{x_m, kWindowZM}, 0.72});
    builder.add_ring({x_m, side * kArcadeYM, kCapitalTopM}, Vector3::UnitX(), {0, -kArcadeThicknessM - 0.08, 0}, kArchM,
                     kArchM + 0.355, kHalfTurn, kBanded);
    builder.add_ring({x_m, side * kOuterYM, kWindowZM}, Vector3::UnitX(), {0, 0.4, 0}, 0.52, 0.85, 2 * kHalfTurn,
                     kBanded);
  }
  for (int column = 0; column <= kBays; ++column) add_column(builder, {column * kBayM, side * kArcadeYM, 0});
  for (const double y_m : {kNaveHalfM, kNaveHalfM + kArcadeThicknessM}) {
    builder.add_masonry([&](double u, double v) { return Vector3(u, side * y_m, kCapitalTopM + v); },
                        {kLengthM, kVaultFootM - kCapitalTopM}, {.color = kSandstone}, arches);
  }
  builder.add_masonry([&](double u, double v) { return Vector3(u, side * kOuterYM, v); }, {kLengthM, kVaultFootM},
                      {.color = kSandstone}, windows);
  builder.add_box({0, side * (kNaveHalfM - 0.12), kVaultFootM - 0.16}, {kLengthM, side * kArcadeYM, kVaultFootM},
                  kLimestone);
  builder.add_box({0, side * kArcadeYM, kVaultFootM}, {kLengthM, side * kOuterYM, kVaultFootM + 0.1}, kOak);
}

void add_vault(MeshBuilder& builder) {
  const auto barrel = [](double u, double v) {
    return Vector3(u, kNaveHalfM * std::cos(v / kNaveHalfM), kVaultFootM + kNaveHalfM * std::sin(v / kNaveHalfM));
  };
  builder.add_masonry(barrel, {kLengthM, kHalfTurn * kNaveHalfM}, {.color = kLimestone, .variety = 0.04});
  for (int rib = 0; rib <= kBays; ++rib) {
    builder.add_ring({rib * kBayM, 0, kVaultFootM}, Vector3::UnitY(), {0.5, 0, 0}, kNaveHalfM - 0.28, kNaveHalfM + 0.05,
                     kHalfTurn, kBanded);
  }
}

void add_end_walls(MeshBuilder& builder) {
  constexpr double kRoseZM = 6.5;
  for (const double x_m : {0.0, kLengthM}) {
    builder.add_masonry([&](double u, double v) { return Vector3(x_m, u - kOuterYM, v); },
                        {2 * kOuterYM, kVaultFootM + kNaveHalfM}, {.color = kSandstone}, {{{kOuterYM, kRoseZM}, 1.05}});
    builder.add_ring({x_m, 0, kRoseZM}, Vector3::UnitY(), {0.3, 0, 0}, 0.85, 1.2, 2 * kHalfTurn, kBanded);
    builder.add_ring({x_m, 0, kRoseZM}, Vector3::UnitY(), {0.1, 0, 0}, 0.42, 0.5, 2 * kHalfTurn,
                     {kLimestone, kLimestone});
    builder.add_box({x_m - 0.06, -0.9, kRoseZM - 0.04}, {x_m + 0.06, 0.9, kRoseZM + 0.04}, kLimestone);
    builder.add_box({x_m - 0.07, -0.04, kRoseZM - 0.9}, {x_m + 0.07, 0.04, kRoseZM + 0.9}, kLimestone);
  }
  builder.add_box({0, -1.1, 0}, {0.12, 1.1, 3}, kOak);
}

void add_furniture(MeshBuilder& builder) {
  builder.add_box({kLengthM - 3, -2.9, 0}, {kLengthM, 2.9, 0.15}, kLimestone);
  builder.add_box({kLengthM - 2.6, -2.5, 0.15}, {kLengthM, 2.5, 0.3}, {200, 190, 172});
  builder.add_box({kLengthM - 1.1, -0.85, 0.3}, {kLengthM - 0.3, 0.85, 1.1}, kRedStone);
  builder.add_box({kLengthM - 1.2, -1, 1.1}, {kLengthM - 0.2, 1, 1.22}, kLimestone);
  for (int row = 0; row < 4; ++row) {
    const double x_m = 4.6 + 1.2 * row;
    for (const double side : {-1.0, 1.0}) {
      builder.add_box({x_m, side * 0.8, 0.42}, {x_m + 0.42, side * 2.7, 0.47}, kOak);
      builder.add_box({x_m - 0.04, side * 0.8, 0.55}, {x_m, side * 2.7, 0.88}, kOak);
      for (const double y_m : {0.75, 2.7})
        builder.add_box({x_m - 0.05, side * y_m, 0}, {x_m + 0.44, side * (y_m + 0.05), 0.66}, kOak);
    }
  }
  builder.add_turned(
      {2, 2.2, 0}, {{0.45, 0}, {0.4, 0.15}, {0.18, 0.25}, {0.18, 0.6}, {0.5, 0.85}, {0.55, 1.1}, {0.45, 1.1}, {0, 0.9}},
      kLimestone);
  builder.add_box({7.9, -kOuterYM, 0}, {10.1, -kOuterYM + 0.9, 0.95}, kLimestone);  // A tomb in the south aisle.
}

void add_relief(MeshBuilder& builder) {
  constexpr double kMeshStepM = 0.0035;
  const auto slab = [](double u, double v) {
    const Vector2 at_m((u - 0.5) * kReliefWidthM, (v - 0.5) * kReliefHeightM);
    return Vector3(kLengthM - 0.001 - relief_height_m(at_m), -at_m.x(), kReliefZM + at_m.y());
  };
  builder.add_grid(slab, static_cast<int>(kReliefWidthM / kMeshStepM), static_cast<int>(kReliefHeightM / kMeshStepM),
                   {226, 218, 202});
}

}  // namespace

Chapel make_chapel() {
  MeshBuilder builder;
  add_floor(builder);
  add_side(builder, 1);
  add_side(builder, -1);
  add_vault(builder);
  add_end_walls(builder);
  add_furniture(builder);
  add_relief(builder);

  const Vector3 first_station_m(7.6, 0.1, 1.6);
  Chapel chapel{
      std::move(builder).finish(),
      {Vector3(kLengthM - 0.05, 0, kReliefZM) - first_station_m, {kReliefWidthM, 0.2, kReliefHeightM}, kHalfTurn / 2},
      {Pose::Identity()}};
  for (Vector3& vertex_m : chapel.mesh.vertices_m) vertex_m -= first_station_m;
  for (const auto& [station_m, yaw_deg] :
       {std::pair{Vector3(2.4, -1.3, 1.5), 137.0}, {{10.6, 1.9, 1.7}, -64.0}, {{12.2, -4.7, 1.55}, 201.0}}) {
    const Eigen::AngleAxisd tilt(radians(0.6), Vector3::UnitX());  // No tripod is quite level.
    chapel.world_from_stations.emplace_back(Eigen::Translation3d(station_m - first_station_m) *
                                            Eigen::AngleAxisd(radians(yaw_deg), Vector3::UnitZ()) * tilt);
  }
  return chapel;
}

}  // namespace vestige::sim
