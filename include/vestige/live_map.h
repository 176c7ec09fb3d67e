// What is about a vehicle now, from its sensors. docs/api.md describes it.
#pragma once

#include "vestige/context.h"
#include "vestige/sensors.h"
#include "vestige/site.h"

namespace [[gnu::visibility("default")]] vestige {

class LiveMap;

namespace flight {
class [[gnu::visibility("hidden")]] LiveWindow;
[[gnu::visibility("hidden")]] LiveWindow& window_of(const LiveMap& map);
}  // namespace flight

struct LiveMapOptions {
  double voxel_m = 0.05;
  Vector3 size_m{12.8, 12.8, 6.4};  ///< Of the window that follows the sensor. A voxel takes under 8 bytes.
  double reach_m = 1.5;             ///< No distance is given as longer. At most 2.55, and 125 voxels.
  double min_range_m = 0.2;         ///< Nearer returns are of the vehicle itself.
  double max_range_m = INFINITY;    ///< A farther return is no hit, and clears only this far.
};

struct LiveSample {
  enum class State { unknown, free, occupied };

  State state = State::unknown;  ///< By the sensors alone.
  double distance_m = 0;         ///< To what they hold for occupied, or to the site. It is never overstated.
};

/// It serves one thread at a time, and throws InputError and DeviceError. Measurements may come from several sensors.
class LiveMap {
 public:
  explicit LiveMap(const LiveMapOptions& options = {}, const Context& context = Context());

  /// Laid over the surfaces of a site, which no measurement clears. All outside `region_m` counts as an obstacle.
  LiveMap(const Site& site, const Bounds& region_m, const LiveMapOptions& options = {},
          const Context& context = Context());

  /// Depths along z, by rows, as from a depth camera or DenseStereo. 0 and NaN say nothing, and infinity clears.
  void add(const Lens& lens, const std::vector<float>& depths_m, const Pose& world_from_camera);

  /// A sweep that is deskewed already.
  void add(const Cloud& cloud, const Pose& world_from_sensor);

  /// A beam at or past its `max_range_m` clears that far.
  void add(const RangeScan& scan, const Pose& world_from_scanner);

  [[nodiscard]] std::vector<LiveSample> look_up(const std::vector<Vector3>& points_m) const;

  /// The centres of the voxels that the sensors hold for occupied.
  [[nodiscard]] std::vector<Vector3> occupied_m() const;

 private:
  friend flight::LiveWindow& flight::window_of(const LiveMap& map);
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace vestige
