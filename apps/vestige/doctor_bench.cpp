#include "apps/vestige/doctor_bench.h"

#include <fmt/core.h>

#include "host/base/temporary_folder.h"
#include "host/bench/timing.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"

namespace vestige::app {
namespace {

double median_ms(std::vector<double> times_s) { return 1000 * kernels::median(std::move(times_s)); }

/// A first run lets buffers grow, and counts only if it is long enough for that not to matter.
std::vector<double> wall_times_s(bench::Trial& trial) {
  constexpr double kLongS = 1, kSpanS = 0.3;
  const double first_s = bench::time_runs(trial, 1).at(0);
  const bool is_long = first_s > kLongS;
  std::vector<double> times_s =
      bench::time_runs(trial, is_long ? 2 : std::max(3, bench::runs_to_fill(kSpanS, first_s)));
  if (is_long) times_s.push_back(first_s);
  return times_s;
}

nlohmann::ordered_json measure(const bench::Work& work, const Path& folder,
                               const std::optional<kernels::Backend>& gpu) {
  nlohmann::ordered_json row = {{"name", work.name}, {"work", work.summary}};
  auto trial = work.prepare({kernels::cpu_backend(), folder});
  {
    const auto one_thread = kernels::limit_threads(1);
    row["cpu_one_thread_ms"] = median_ms(wall_times_s(*trial));
  }
  row["cpu_ms"] = median_ms(wall_times_s(*trial));
  row["cuda_ms"] = nullptr;
  row["cuda_kernels_ms"] = nullptr;
  if (!gpu) return row;
  trial.reset();
  trial = work.prepare({*gpu, folder});
  const std::vector<double> whole_s = wall_times_s(*trial);
  row["cuda_ms"] = median_ms(whole_s);
  row["cuda_kernels_ms"] = median_ms(bench::time_runs(*trial, static_cast<int>(whole_s.size()), &*gpu));
  return row;
}

}  // namespace

std::vector<std::string> chosen_benchmarks(const std::vector<std::string>& names) {
  for (const std::string& name : names) bench::find_work(name);
  std::vector<std::string> chosen = names;
  for (const bench::Work& work : names.empty() ? bench::all_works() : std::vector<bench::Work>())
    chosen.emplace_back(work.name);
  return chosen;
}

nlohmann::ordered_json run_benchmarks(const std::vector<std::string>& names, const std::optional<kernels::Backend>& gpu,
                                      bool prints) {
  const auto print = [&](auto... cells) {
    if (prints) fmt::print("{:14}{:>14}{:>14}{:>16}{:>16}  {}\n", cells...);
    std::fflush(stdout);
  };
  if (prints) fmt::print("\nMedians in milliseconds, on generated input\n");
  print("", "CPU,", "CPU,", "CUDA, with", "CUDA, kernels", "");
  print("", "one thread", "all threads", "transfers", "alone", "");
  const TemporaryFolder folder;
  nlohmann::ordered_json rows = nlohmann::ordered_json::array();
  for (const std::string& name : names) {
    const bench::Work work = bench::find_work(name);
    const nlohmann::ordered_json& row = rows.emplace_back(measure(work, folder.path(), gpu));
    const auto cell = [&](const char* key) {
      return row[key].is_null() ? "not measured" : fmt::format("{:.2f}", row[key].get<double>());
    };
    print(name, cell("cpu_one_thread_ms"), cell("cpu_ms"), cell("cuda_ms"), cell("cuda_kernels_ms"), work.summary);
  }
  return rows;
}

}  // namespace vestige::app
