#pragma once

#include "host/bench/rollout_case.h"
#include "host/flight/aim_controller.h"
#include "host/flight/mppi_controller.h"

namespace vestige::bench {

/// A lamp's whole control step, on its way past a column, a drone and that one's view.
class ControlCase {
 public:
  explicit ControlCase(const kernels::Backend& backend, const flight::ControllerEffort& effort = {2048, 100})
      : sampler_(backend.rollout_sampler(case_.field)), controller_(*sampler_, obstacles_, {}, effort, 1) {
    controller_.follow({{-1.5, -1.5, 0}, {1, -2, 0}, {5, -2.5, 0.5}});
  }

  const Motion& step() {
    motion_ = controller_.step(motion_.position_m, motion_.velocity_mps, {Vector3(0.5, 1.4, 0), case_.problem.pyramid})
                  .after(flight::kControlPeriodS);
    aim_.step(controller_.prediction_m(), {6, 1.4, 0});
    return motion_;
  }

 private:
  RolloutCase case_{0, 0};
  kernels::PackedField obstacles_{case_.field};
  std::unique_ptr<kernels::RolloutSampler> sampler_;
  flight::MppiController controller_;
  flight::AimController aim_{{}};
  Motion motion_{{-1.5, -1.5, 0}};
};

}  // namespace vestige::bench
