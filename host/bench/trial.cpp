#include "host/bench/trial.h"

#include <algorithm>
#include <chrono>

#include "host/base/text.h"
#include "vestige/error.h"

namespace vestige::bench {

std::vector<Work> all_works() {
  std::vector<Work> works;
  for (const auto some : {rti_works, map_works, scan_works, flight_works})
    std::ranges::copy(some(), std::back_inserter(works));
  return works;
}

Work find_work(std::string_view name) {
  std::string names;
  for (const Work& work : all_works()) {
    if (work.name == name) return work;
    names.append(names.empty() ? "" : ", ").append(work.name);
  }
  throw InputError("there is no benchmark " + in_quotes(name) + "; there are " + names);
}

std::vector<double> time_runs(Trial& trial, std::size_t fewest, double least_s, const kernels::Backend* device) {
  using Clock = std::chrono::steady_clock;
  const auto seconds_since = [](Clock::time_point start) {
    return std::chrono::duration<double>(Clock::now() - start).count();
  };
  std::vector<double> times_s;
  for (const auto first = Clock::now(); times_s.size() < fewest || seconds_since(first) < least_s;) {
    const auto start = Clock::now();
    if (device == nullptr) trial.run();
    times_s.push_back(device == nullptr ? seconds_since(start) : device->time_kernels([&] { trial.run(); }));
  }
  return times_s;
}

}  // namespace vestige::bench
