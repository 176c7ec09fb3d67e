// One whole control step: two updates of 2,048 rollouts of 100 steps, the check of the outcome, and the lamp's aim.
#include <chrono>

#include "bench/kernels/rows.h"
#include "tests/support/allocations.h"
#include "tests/support/control_case.h"

namespace vestige::bench {

void add_control() {
  add_rows("control_step", nullptr, [](benchmark::State& state, const kernels::Backend& backend) {
    test::ControlCase control(backend);
    for (int warm = 0; warm < 3; ++warm) control.step();
    long allocations = 0;
    double worst_s = 0;
    measure(state, 1, [&] {
      const long before = test::allocations;
      const auto start = std::chrono::steady_clock::now();
      control.step();
      worst_s = std::max(worst_s, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
      allocations += test::allocations - before;
    });
    state.counters["allocations"] = static_cast<double>(allocations);
    state.counters["worst_share_of_period"] = worst_s / flight::kControlPeriodS;
  });
}

}  // namespace vestige::bench
