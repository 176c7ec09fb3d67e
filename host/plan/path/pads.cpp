#include "host/plan/path/pads.h"

#include <algorithm>

#include "host/geometry/keep_out.h"
#include "host/plan/path/flight_plan.h"
#include "kernels/runtime/median.h"

namespace vestige::plan {

Pads::Pads(const site::SiteModel& model, const map::UnseenSpace* unseen, const VehicleOptions& vehicle,
           std::optional<double> open_ground_m)
    : voxel_m_(model.voxel_m()),
      cell_m_(voxel_m_ * std::ceil(0.1 / voxel_m_ - 1e-3)),
      radius_m_(drone_of(vehicle).least_clearance_m() + cell_m_),
      unseen_(unseen),
      keep_outs_(geometry::beyond_margin(vehicle.fence.keep_outs, vehicle.margin_m)),
      open_ground_m_(open_ground_m) {
  const auto cell_of = [&](int voxel) { return static_cast<int>(std::floor((voxel + 0.5) * voxel_m_ / cell_m_)); };
  for (const kernels::Int3& voxel : model.obstacles())
    tops_.push_back({cell_of(voxel.x), cell_of(voxel.y), static_cast<float>((voxel.z + 1) * voxel_m_)});
  std::sort(tops_.begin(), tops_.end());
}

std::optional<double> Pads::level_ground_under(const Vector3& position_m) const {
  constexpr double kLeastShare = 0.8;
  const Eigen::Array2i low = ((position_m.head<2>().array() - radius_m_) / cell_m_).floor().cast<int>();
  const Eigen::Array2i high = ((position_m.head<2>().array() + radius_m_) / cell_m_).floor().cast<int>();
  std::vector<double> tops_m;
  for (int x = low.x(); x <= high.x(); ++x) {
    for (int y = low.y(); y <= high.y(); ++y) {
      if ((Vector2(x + 0.5, y + 0.5) * cell_m_ - position_m.head<2>()).norm() > radius_m_) continue;
      const auto above = std::lower_bound(tops_.begin(), tops_.end(), Top{x, y, static_cast<float>(position_m.z())});
      const bool has_top = above != tops_.begin() && above[-1].x == x && above[-1].y == y;
      tops_m.push_back(has_top ? above[-1].z_m - voxel_m_ / 2 : open_ground_m_.value_or(-INFINITY));
    }
  }
  const double ground_m = kernels::median(tops_m);
  const double roughness_m = 0.1 + 1.01 * voxel_m_;
  const auto level = std::ranges::count_if(tops_m, [&](double top_m) { return top_m >= ground_m - roughness_m; });
  if (!std::isfinite(ground_m) || std::ranges::max(tops_m) > ground_m + roughness_m ||
      static_cast<double>(level) < kLeastShare * static_cast<double>(tops_m.size()))
    return std::nullopt;
  return ground_m;
}

std::optional<double> Pads::ground_under(const Vector3& position_m) const {
  constexpr double kGrazedM = 0.3;  // Beams graze the ground, and leave gaps just above it.
  const std::optional<double> ground_m = level_ground_under(position_m);
  if (!ground_m) return std::nullopt;
  for (const KeepOut& zone : keep_outs_) {
    const Vector3 nearest_m(position_m.x(), position_m.y(),
                            std::min(std::max(zone.box.center_m.z(), *ground_m), position_m.z()));
    if (geometry::distance_m(zone, nearest_m) < radius_m_ + zone.margin_m.value_or(0)) return std::nullopt;
  }
  const double bottom_m = *ground_m + kGrazedM + voxel_m_;
  if (unseen_ == nullptr || bottom_m >= position_m.z()) return ground_m;
  // Two crossed boxes, which come near the column's round shape.
  const double reach_m = radius_m_ - cell_m_;
  for (const Vector2& half_m : {Vector2(reach_m, 0.6 * reach_m), Vector2(0.6 * reach_m, reach_m)}) {
    if (unseen_->meets({Vector3(position_m.x() - half_m.x(), position_m.y() - half_m.y(), bottom_m),
                        Vector3(position_m.x() + half_m.x(), position_m.y() + half_m.y(), position_m.z())}))
      return std::nullopt;
  }
  return ground_m;
}

std::optional<Start> Pads::start_near(const Vector3& wanted_m, const Airspace& airspace,
                                      const std::function<bool(const Start&)>& rule) const {
  constexpr double kStepM = 0.25;
  constexpr int kSteps = 80;
  static const std::vector<Vector2> offsets_m = [] {
    std::vector<Vector2> all;
    for (int x = -kSteps; x <= kSteps; ++x) {
      for (int y = -kSteps; y <= kSteps; ++y) all.emplace_back(x * kStepM, y * kStepM);
    }
    std::ranges::stable_sort(all, {}, [](const Vector2& offset_m) { return offset_m.squaredNorm(); });
    return all;
  }();
  for (const Vector2& offset_m : offsets_m) {
    for (const double rise_m : {0.0, -0.5, 0.5, -1.0, 1.0, -2.0, -4.0, -8.0}) {
      Start start{airspace.at_allowed_height(wanted_m + Vector3(offset_m.x(), offset_m.y(), rise_m))};
      if (airspace.is_reachable(start.position_m)) start.ground_m = ground_under(start.position_m);
      if (start.ground_m && rule(start)) return start;
      if (airspace.fence().is_level()) break;
    }
  }
  return std::nullopt;
}

}  // namespace vestige::plan
