// A simulated drone's lidar or depth camera, with noise, holes and latency.
#pragma once

#include <deque>

#include "host/sim/sim_drone.h"
#include "vestige/plan.h"

namespace vestige::sim {

struct RangeSensorSetup {
  SimulatedSensor kind = SimulatedSensor::none;
  DepthSensorOptions depth;
  std::vector<std::pair<double, double>> outages_s;
};

/// Its frames arrive a tenth of a second after they are measured.
class LateSensor : public RangeSensor {
 public:
  std::optional<RangeFrame> take(double now_s) final;

 protected:
  void send(RangeFrame frame);

 private:
  std::deque<RangeFrame> on_the_way_;
};

class SimRangeSensor final : public LateSensor {
 public:
  /// Keeps `world`.
  SimRangeSensor(const geometry::World& world, RangeSensorSetup setup, std::uint64_t seed)
      : world_(world), setup_(std::move(setup)), seed_(seed) {}

  /// At each step of the physics. Rays are cast only for a frame that is read.
  void watch(double now_s, const SimDrone& drone);

  [[nodiscard]] std::string kind() const override { return is_lidar() ? "lidar" : "depth camera"; }

 private:
  [[nodiscard]] bool is_lidar() const { return setup_.kind == SimulatedSensor::lidar; }

  const geometry::World& world_;
  RangeSensorSetup setup_;
  std::uint64_t seed_, frames_ = 0;
};

}  // namespace vestige::sim
