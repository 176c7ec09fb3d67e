#include "apps/vestige/command.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "host/base/option_names.h"
#include "host/base/text.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige::app {

std::vector<double> Values::numbers(const std::string& key, std::string_view form) const {
  const std::string typed = text(key);
  std::vector<double> values;
  // One number may have a decimal comma, as from a spreadsheet, unless that could mark thousands.
  const std::size_t comma = typed.find(',');
  const bool has_decimal_comma =
      form.find(',') == std::string_view::npos && (comma + 4 != typed.size() || typed[0] == '0');
  for (const std::string_view field : split(typed, has_decimal_comma ? " " : ", "))
    values.push_back(parse_number(field).value_or(NAN));
  if (values.size() != split(form, ",").size() ||
      !std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
    throw InputError(fmt::format("{} takes {}, in numbers with decimal points, not {}", key, form, in_quotes(typed)));
  return values;
}

std::vector<int> Values::whole_numbers(const std::string& key, std::string_view form) const {
  std::vector<int> values;
  for (const double value : numbers(key, form)) {
    if (value != std::floor(value) || std::abs(value) > 1e9)
      throw InputError(fmt::format("{} takes {}, in whole numbers, not {}", key, form, in_quotes(text(key))));
    values.push_back(static_cast<int>(value));
  }
  return values;
}

double Values::number(const std::string& key, double absent) const { return has(key) ? numbers(key, "N")[0] : absent; }

std::optional<double> Values::number(const std::string& key) const {
  return has(key) ? std::optional(number(key, 0)) : std::nullopt;
}

std::size_t Values::bytes(const std::string& key, std::size_t absent) const {
  const double mebibytes = number(key, 1);
  if (mebibytes <= 0 || mebibytes > 1e9) throw InputError(key + " must be above 0, and at most a billion");
  return has(key) ? static_cast<std::size_t>(mebibytes * (1 << 20)) : absent;
}

std::vector<std::pair<std::string, std::string>> Values::named(const std::string& key, std::string_view form) const {
  std::vector<std::pair<std::string, std::string>> pairs;
  for (const std::string& typed : all(key)) {
    const std::size_t mark = typed.find('=');
    if (mark == 0 || mark == std::string::npos || mark + 1 == typed.size())
      throw InputError(fmt::format("{} takes {}, not {}", key, form, in_quotes(typed)));
    pairs.emplace_back(typed.substr(0, mark), typed.substr(mark + 1));
  }
  return pairs;
}

std::size_t Values::choice(const std::string& key, const std::vector<std::string_view>& names) const {
  const auto found = has(key) ? std::ranges::find(names, lower_case(text(key))) : names.begin();
  if (found == names.end())
    throw InputError(fmt::format("{} takes {}, not {}", key, fmt::join(names, " or "), in_quotes(text(key))));
  return found - names.begin();
}

std::vector<Command> all_commands() {
  return {survey_command(),
          demo_command(),
          rti_command(),
          rti_fit_command(),
          rti_render_command(),
          rti_lights_command(),
          rti_convert_command(),
          scan_command(),
          scan_info_command(),
          scan_convert_command(),
          scan_register_command(),
          scan_align_command(),
          scan_floorplan_command(),
          scan_colorize_command(),
          scan_calibrate_command(),
          scan_mount_command(),
          rig_command(),
          rig_calibrate_command(),
          rig_thermal_command(),
          rig_fuse_command(),
          rig_check_command(),
          map_command(),
          map_build_command(),
          map_info_command(),
          map_convert_command(),
          map_merge_command(),
          map_serve_command(),
          map_push_command(),
          map_pull_command(),
          map_leave_command(),
          map_compact_command(),
          plan_command(),
          plan_views_command(),
          plan_lights_command(),
          plan_coverage_command(),
          plan_check_command(),
          plan_tour_command(),
          plan_export_command(),
          localize_command(),
          slam_command(),
          bag_command(),
          bag_info_command(),
          bag_record_command(),
          bag_play_command(),
          preflight_command(),
          fly_command(),
          tlog_command(),
          batch_command(),
          doctor_command(),
          manual_command()};
}

std::vector<Argument> common_arguments() {
  return {{"--json", "", "Print one JSON object on standard output", Need::flag},
          {"--device", "auto|cpu|cuda", "Where the kernels run (default: auto)", Need::optional},
          {"--threads", "N", "CPU threads (default 0: all cores)", Need::optional},
          {"--seed", "N", "Seed of all random choices (default: 0)", Need::optional},
          {"--profile", "", "Also give the CPU time spent in kernels, on files and on the rest", Need::flag},
          {"-q,--quiet", "", "Print only errors", Need::flag}};
}

RunOptions run_options(const CommonFlags& flags) {
  RunOptions options{.device = flags.device, .threads = flags.threads, .seed = flags.seed};
  if (!flags.quiet && isatty(STDERR_FILENO) != 0) {
    options.on_stage = [](const std::string& stage) { fmt::print(stderr, "{} ...\n", stage); };
    // The cursor goes back, so whatever comes next writes over it.
    options.on_progress = [](double share) { fmt::print(stderr, "{:3.0f}%\r", 100 * share); };
  }
  return options;
}

void print_json(std::string object, const CommonFlags& flags) {
  if (flags.profile) {
    const auto [kernels_s, files_s, other_s] = kernels::profile_so_far();
    const std::size_t last = object.find_last_not_of(" \n", object.rfind('}') - 1);
    object.insert(last + 1,
                  fmt::format(R"({}{}  "profile": {{"kernels_s": {:.4f}, "files_s": {:.4f}, "other_s": {:.4f}}})",
                              object[last] == '{' ? "" : ",", '\n', kernels_s, files_s, other_s));
  }
  fmt::print("{}", object);
}

ExitCode print_result(const std::vector<std::string>& warnings, const std::string& json, const std::string& summary,
                      const CommonFlags& flags, const std::vector<std::string>& shortfalls) {
  for (const std::string& warning : warnings) {
    if (!flags.quiet) fmt::print(stderr, "vestige: warning: {}\n", with_option_names(warning));
  }
  if (flags.json) print_json(json, flags);
  if (!flags.json && !flags.quiet) fmt::print("{}\n", with_option_names(summary));
  for (const std::string& shortfall : shortfalls) fmt::print(stderr, "vestige: {}\n", with_option_names(shortfall));
  return shortfalls.empty() ? kDone : kIncomplete;
}

}  // namespace vestige::app
